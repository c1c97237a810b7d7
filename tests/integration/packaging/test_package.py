"""The Debian package, from its build to its purge."""

import pytest

from container import fresh_machine, package, pristine_root
from harness import PROJECT, run
from pollers import POLLED, polling


def test_it_is_lintian_clean():
    pristine_root()

    result = run("lintian", "--fail-on", "error,warning", package())

    assert (result.returncode, result.stdout) == (0, "")


def build_from_a_tarball_of_a_clone(folder):
    """meson dist packs the last commit, so this shows that nothing uncommitted is needed."""
    if not (PROJECT / ".git").exists():
        pytest.skip("making a tarball needs a git checkout")
    run("git", "clone", "--quiet", PROJECT, folder / "clone", check=True)
    run("meson", "setup", "dist", cwd=folder / "clone", check=True)
    run("meson", "dist", "--no-tests", "-C", "dist", cwd=folder / "clone", check=True)
    run("tar", "-xf", *folder.glob("clone/dist/meson-dist/*.tar.xz"), cwd=folder, check=True)
    run(*folder.glob("modbusd-*/packaging/build-deb"), check=True)
    return next(folder.glob("modbusd-*/build/deb/modbusd_*.deb"))


def test_install_upgrade_and_purge(tmp_path):
    pristine_root()
    from_tarball = build_from_a_tarball_of_a_clone(tmp_path)

    with fresh_machine(tmp_path) as system:
        (system.root / "root/first.deb").write_bytes(from_tarball.read_bytes())
        system.run("dpkg -i /root/first.deb")
        assert system.connect().read(0, 5) == [11, 22, 33, 44, 55]
        assert system.show("UnitFileState") == "enabled"
        assert system.show("UnitFileState", "modbusd.socket") == "disabled"

        system.run("modbusd --check --config /usr/share/doc/modbusd/examples/grid-meter.conf")

        system.configure(POLLED)
        system.run("systemctl reload modbusd")
        pid = system.show("MainPID")
        with polling([system.connect() for _ in range(50)]) as pollers:
            pollers.wait_for_progress()
            system.run("dpkg -i /root/modbusd.deb")
            pollers.wait_for_progress()
        assert system.show("MainPID") != pid

        system.run("dpkg --remove modbusd")
        with pytest.raises(ConnectionRefusedError):
            system.connect()
        system.run("dpkg -i /root/modbusd.deb")
        assert system.connect().read(24, 2) == [0, pollers.rounds[25]]

        system.run("systemctl stop modbusd; systemctl enable --now modbusd.socket")
        system.run("dpkg --purge modbusd")
        with pytest.raises(ConnectionRefusedError):
            system.connect()
        assert system.run("find /etc /run /usr /var -name '*modbus[dc]*'").stdout == ""
