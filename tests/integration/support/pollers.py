"""Clients that keep writing and reading a register each, and notice any slip."""

import contextlib
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from harness import holding, wait_until

POLLED = holding("address = 0; count = 25;", "address = 25; count = 25; retain = true;")


class Pollers:
    def __init__(self, count):
        self.rounds = [0] * count
        self.longest_wait = 0
        self.ending = threading.Event()
        self.futures = []

    def poll(self, address, client):
        with client:
            while not self.ending.wait(0.01):
                value = self.rounds[address]
                start = time.monotonic()
                assert client.read(address) == [value]
                assert client.ask(f"06 {address:04X} {value + 1:04X}").startswith("06")
                self.longest_wait = max(self.longest_wait, time.monotonic() - start)
                self.rounds[address] += 1

    def wait_for_progress(self):
        def progressed():
            for future in filter(lambda future: future.done(), self.futures):
                future.result()
            return all(now > then + 1 for now, then in zip(self.rounds, before))

        before = list(self.rounds)
        wait_until(progressed, "every client to be answered")


@contextlib.contextmanager
def polling(clients):
    pollers = Pollers(len(clients))
    with ThreadPoolExecutor(len(clients)) as threads:
        pollers.futures = [threads.submit(pollers.poll, *each) for each in enumerate(clients)]
        try:
            yield pollers
        finally:
            pollers.ending.set()
    for future in pollers.futures:
        future.result()
