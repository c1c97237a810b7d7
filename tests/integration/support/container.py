"""A minimal Debian, booted with its own systemd, in a network of its own."""

import contextlib
import functools
import hashlib
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import PROJECT, RELEASE, TIMEOUT, Client, in_network, run, wait_until

PACKAGES = "systemd,dbus"


def debian_mirror():
    for target in run("apt-get", "indextargets").stdout.split("\n\n"):
        fields = dict(line.split(": ", 1) for line in target.splitlines() if ": " in line)
        if fields.get("Label") == "Debian" and fields.get("Codename") == release():
            return fields["Repo-URI"]


def release():
    found = re.search(r"^VERSION_CODENAME=(\w+)", Path("/etc/os-release").read_text(), re.M)
    return found and found[1]


def library_packages():
    """The packages that hold the libraries which the programs link here."""
    headers = run("objdump", "-p", RELEASE / "src/modbusd", RELEASE / "src/modbusctl").stdout
    needed = re.findall(r"NEEDED +(\S+)", headers)
    owners = run("dpkg", "-S", *(f"*/{name}" for name in needed), check=True).stdout
    native = run("dpkg", "--print-architecture").stdout.strip()
    return sorted(set(re.findall(rf"^([^:\s]+):{native}:", owners, re.M)))


def pristine_root():
    """Bootstraps the root once, and keeps it under build/."""
    if os.geteuid() != 0 or not shutil.which("systemd-nspawn"):
        pytest.skip("booting systemd in a container needs root and systemd-nspawn")

    packages = ",".join([PACKAGES, *library_packages()])
    root = PROJECT / "build" / f"root-{hashlib.sha256(packages.encode()).hexdigest()[:8]}"
    if not root.exists():
        if not debian_mirror():
            run("apt-get", "update")
        mirror = debian_mirror() or pytest.skip("the container needs a Debian host")
        unfinished = root.with_suffix(".new")
        shutil.rmtree(unfinished, ignore_errors=True)
        result = run("debootstrap", "--variant=minbase", f"--include={packages}", release(),
                     unfinished, mirror, timeout=15 * TIMEOUT)
        assert result.returncode == 0, result.stdout[-2000:] + result.stderr
        unfinished.rename(root)
    return root


class Container:
    def __init__(self, root, init):
        self.root = root
        self.init = init

    def run(self, script, check=True):
        result = run("nsenter", "--target", self.init, "--all", "env", "-i", "LANG=C.UTF-8",
                     "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "sh", "-ec", script)
        assert not check or result.returncode == 0, f"{script}\n{result.stdout}{result.stderr}"
        return result

    def show(self, name, unit="modbusd.service"):
        return self.run(f"systemctl show --value --property {name} {unit}").stdout.strip()

    def configure(self, text):
        (self.root / "etc/modbusd/modbusd.conf").write_text(text)

    def connect(self, port=502, **options):
        with in_network(self.init):
            return Client(port, **options)


def find_init(nspawn):
    assert nspawn.poll() is None, "systemd-nspawn ended"
    for child in Path(f"/proc/{nspawn.pid}/task/{nspawn.pid}/children").read_text().split():
        with contextlib.suppress(OSError):
            if Path(f"/proc/{child}/comm").read_text() == "systemd\n":
                return int(child)


@contextlib.contextmanager
def booted(root):
    with subprocess.Popen(
            ["systemd-nspawn", "--directory", root, "--machine=modbusd-test", "--register=no",
             "--keep-unit", "--private-network", "--console=pipe", "--link-journal=no", "--boot"],
            stdin=subprocess.DEVNULL) as nspawn:
        try:
            container = Container(root, wait_until(lambda: find_init(nspawn), "systemd to start"))
            wait_until(lambda: container.run("systemctl is-system-running", check=False)
                       .stdout.strip() in ("running", "degraded"), "systemd to boot")
            yield container
        finally:
            nspawn.terminate()
            try:
                nspawn.wait(TIMEOUT)
            finally:
                nspawn.kill()


@functools.cache
def package():
    """The .deb of this tree, built once."""
    result = run(PROJECT / "packaging/build-deb")
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return next((PROJECT / "build/deb").glob("modbusd_*.deb"))


@contextlib.contextmanager
def fresh_machine(folder):
    """A booted copy of the pristine root, with the package at /root/modbusd.deb."""
    root = folder / "root"
    run("cp", "-a", pristine_root(), root, check=True)
    shutil.copy(package(), root / "root/modbusd.deb")
    with booted(root) as container:
        yield container
    shutil.rmtree(root)
