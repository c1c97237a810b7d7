"""Runs the cmocka programs as part of the one suite, and ends it with a plain count."""

import functools
import os
import re
import subprocess

import pytest

from harness import SANITIZED, TESTS


class UnitFile(pytest.File):
    """A tests/unit/**/test_*.c file: one item per cmocka test that it registers."""

    def collect(self):
        for name in re.findall(r"cmocka_unit_test\((\w+)\)", self.path.read_text()):
            yield UnitTest.from_parent(self, name=name)


class UnitTest(pytest.Item):
    def runtest(self):
        program = "_".join(self.path.relative_to(TESTS / "unit").with_suffix("").parts)
        result = subprocess.run([SANITIZED / "tests/unit" / program, self.name], text=True,
                                stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=300)
        if result.returncode != 0 or f"OK ] {self.name}\n" not in result.stdout:
            pytest.fail(result.stdout, pytrace=False)

    def reportinfo(self):
        return self.path, 0, self.name


def pytest_collect_file(file_path, parent):
    if file_path.suffix == ".c" and file_path.name.startswith("test_"):
        return UnitFile.from_parent(parent, path=file_path)


@functools.cache
def source_of(path):
    return path.read_text()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """In parallel, a file's tests stay in one worker. So do all that share the container's root."""
    for item in items:
        has_container = "from container import" in source_of(item.path)
        item.add_marker(pytest.mark.xdist_group("container" if has_container else item.path.stem))


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    """A user's machine may lack what a test needs. CI's may not."""
    report = (yield).get_result()
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"


def pytest_unconfigure(config):
    if hasattr(config, "workerinput"):
        return
    stats = config.pluginmanager.get_plugin("terminalreporter").stats
    passed, failed, errors, skipped = (
        len(stats.get(outcome, [])) for outcome in ("passed", "failed", "error", "skipped"))
    print(f"{passed} passed, {failed + errors} failed" + f", {skipped} skipped" * bool(skipped))
