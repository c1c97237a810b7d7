"""The tree keeps the rules of docs/architecture.md, and the checks of that notice a breach."""

import re

import pytest

import layers
from harness import PROJECT, RELEASE

SRC = PROJECT / "src"
PAGE = (PROJECT / "docs/architecture.md").read_text()
TABLE = layers.read_table(PAGE)


@pytest.fixture(scope="module")
def symbols():
    return layers.read_symbols(SRC, RELEASE)


@pytest.fixture
def uses(symbols):
    return layers.add_links(layers.read_includes(SRC), *symbols)


def test_the_table_has_a_row_for_each_folder():
    assert set(TABLE) == {path.name for path in SRC.iterdir() if path.is_dir()}


def test_each_layer_uses_only_what_the_table_allows(uses):
    assert layers.find_forbidden(uses, TABLE) == []


def test_the_core_does_no_input_or_output(symbols):
    assert layers.find_io(symbols[1]) == []


def test_no_modules_use_each_other_in_a_circle(uses):
    assert layers.find_circles(uses) == []


def test_the_page_names_only_files_that_exist():
    paths = re.findall(rf"`((?:{'|'.join(TABLE)})/[\w/.]+)`", PAGE)

    assert len(paths) > 20
    assert [path for path in paths if not (SRC / path).exists()] == []


def test_unit_tests_mirror_the_sources():
    unit = PROJECT / "tests/unit"
    folders = {path.parent.relative_to(unit) for path in unit.rglob("test_*.c")}

    assert folders and [folder for folder in folders if not (SRC / folder).is_dir()] == []


@pytest.mark.parametrize("user, used", [
    ("map/write/write", "dispatch/refusal"), ("state/store", "net/server"),
    ("util/log", "map/point"), ("config/load", "net/server"), ("map/map", "net/settings"),
    ("dispatch/answer", "util/clock")])
def test_a_forbidden_use_is_found(uses, user, used):
    uses[user].add(used)

    assert layers.find_forbidden(uses, TABLE) == [f"{user} uses {used}"]


def test_a_call_to_the_system_is_found(symbols):
    assert layers.find_io({"map/map": symbols[1]["util/clock"]}) != []


def test_a_circle_is_found_by_its_includes(tmp_path):
    for name, included in ("a.h", "b.h"), ("b.h", "c.h"), ("c.h", "d.h"), ("c.c", "a.h"):
        (tmp_path / name).write_text(f'#include "{included}"\n')

    assert layers.find_circles(layers.read_includes(tmp_path)) == ["a -> b -> c -> a"]


def test_a_circle_is_found_by_its_symbols_alone(symbols):
    defined, needed = symbols
    needed = {**needed, "map/table": {"write_apply"}}
    uses = layers.add_links({module: set() for module in needed}, defined, needed)

    assert "map/table -> map/write/write -> map/table" in layers.find_circles(uses)
