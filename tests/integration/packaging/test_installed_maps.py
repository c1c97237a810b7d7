"""How `@include "meters/..."` finds the installed maps."""

import pytest

from harness import SANITIZED, run

INSTALLED = "/usr/local/share/modbusd"


def table(name):
    return f'holding_registers = ( {{ address = 0; name = "{name}"; }} );'


@pytest.fixture
def check_including(tmp_path):
    """Runs --check on a device that includes a file, with `share` mounted as the data folder."""
    if run("unshare", "--mount", "true").returncode != 0:
        pytest.skip("making a mount namespace needs root")
    (tmp_path / "meters").mkdir()
    (tmp_path / "share/modbusd/meters").mkdir(parents=True)
    (tmp_path / "share/modbusd/meters/m.conf").write_text(table("installed"))

    def check(path):
        (tmp_path / "main.conf").write_text(f'devices = ( {{ @include "{path}" }} );')
        return run("unshare", "--mount", "sh", "-c",
                   'mount --bind share /usr/local/share && exec "$@"', "sh",
                   SANITIZED / "src/modbusd", "--check", "--config", "main.conf", cwd=tmp_path)
    return check


def test_a_map_beside_the_config_comes_before_the_installed_one(check_including, tmp_path):
    assert " installed " in check_including("meters/m.conf").stdout

    (tmp_path / "meters/m.conf").write_text(table("own"))

    assert " own " in check_including("meters/m.conf").stdout


def test_an_own_map_that_cannot_be_read_is_not_passed_over(check_including, tmp_path):
    (tmp_path / "meters/m.conf").symlink_to("moved")

    assert '"meters/m.conf", expected a readable text' in check_including("meters/m.conf").stderr


def test_a_missing_map_is_reported_with_both_places(check_including):
    assert check_including("meters/x.conf").stderr == (
        'main.conf:1: found an @include of "meters/x.conf", expected that file or '
        f'"{INSTALLED}/meters/x.conf": there is neither\n')


def test_no_other_file_is_looked_for_there(check_including, tmp_path):
    (tmp_path / "share/modbusd/serial.conf").write_text(table("installed"))

    assert "No such file or directory" in check_including("serial.conf").stderr
