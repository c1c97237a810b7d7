"""A disk and a clock that a test steers, for a daemon that is started with their `env`."""

import contextlib
import ctypes
import mmap

from harness import SUPPORT, wait_until


def preloading(*fakes):
    """The environment of a daemon that has all of these."""
    env = {name: value for fake in fakes for name, value in fake.variables.items()}
    libraries = (f"{SUPPORT}/lib{fake.library}.so" for fake in fakes)
    return {**env, "LD_PRELOAD": " ".join(libraries), "ASAN_OPTIONS": "verify_asan_link_order=0"}


class FakeDisk:
    """Holds or fails the daemon's syncs."""

    library = "fake_disk"

    def __init__(self, folder):
        folder.mkdir()
        self.folder = folder
        self.variables = {"FAKE_DISK": folder}
        self.env = preloading(self)

    def switch(self, mode, on):
        if on:
            (self.folder / mode).touch()
        else:
            (self.folder / mode).unlink(missing_ok=True)

    @contextlib.contextmanager
    def set_to(self, mode):
        self.switch(mode, True)
        try:
            yield self
        finally:
            self.switch(mode, False)

    def is_holding(self):
        return (self.folder / "held").exists()

    def wait_for_a_held_sync(self):
        wait_until(self.is_holding, "a sync")

    def count_syncs(self):
        return (self.folder / "syncs").stat().st_size


class FakeClock:
    """Stands still but for advance()."""

    library = "fake_clock"

    def __init__(self, path):
        path.write_bytes(bytes(8))
        with open(path, "r+b") as file:
            self.usec = ctypes.c_uint64.from_buffer(mmap.mmap(file.fileno(), 8))
        self.advance(100000)
        self.variables = {"FAKE_CLOCK": path}
        self.env = preloading(self)

    def advance(self, seconds):
        self.usec.value += round(seconds * 1e6)
