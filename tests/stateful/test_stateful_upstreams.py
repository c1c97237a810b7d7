"""Drives the real daemon at random in front of one remote device, which it forwards to and polls.

The daemon's clock stands still, and the device holds each reply until a step lets it go. The next
poll is always due, so between two steps exactly one request is in flight, and the rest are queued.

After each reply, every polled point must be as the model has it. So a point holds only what the
device has given or confirmed, no acknowledged write is undone, and the points of a round change
together. A write must reach the device at most once, and its sender be told the truth. A forwarded
read must get the reply to one fetch that no write has outdated.

STATEFUL_SEED and STATEFUL_EXAMPLES choose another or a longer run, and STATEFUL_BUILD another
build's folder. A failure is shown as it was found, unless STATEFUL_SHRINK is set.
"""

import contextlib
import itertools
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, note, seed, settings
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from fake_systemd import FakeSystemd
from fakes import FakeClock
from harness import SANITIZED, TIMEOUT, Daemon, reserved_port
from polled_model import (ENERGY, EXTRA, LEVEL, LINK_TIMEOUT, MAX_AGE, PERIOD, POINTS, POLLED,
                          RUN, SCALE, PolledModel, configs)
from held_device import HeldDevice
from testbed import poll_until
from upstream_actions import (LOST, ForwardedRead, LocalWrite, actions, energies, flag_words,
                              is_poll, levels, words)

SEED = int(os.environ.get("STATEFUL_SEED", 1))
N_EXAMPLES = int(os.environ.get("STATEFUL_EXAMPLES", 18))
BUILD = Path(os.environ.get("STATEFUL_BUILD", SANITIZED))
PHASES = [Phase.generate, Phase.shrink] if "STATEFUL_SHRINK" in os.environ else [Phase.generate]

MISSES_UNTIL_DOWN = 3
WAITING_MAX = 6  # so few that none waits too long for its turn

batches = st.lists(actions, max_size=3)
reply_counts = st.integers(0, 6)


class Machine(RuleBasedStateMachine):
    def __init__(self, folder):
        super().__init__()
        folder.mkdir()
        self.folder = folder
        self.stack = contextlib.ExitStack()
        self.clock = FakeClock(folder / "clock")
        self.systemd = FakeSystemd(self.serve, folder / "notify",
                                   self.stack.enter_context(reserved_port()))
        self.stack.callback(self.systemd.close)
        self.device = HeldDevice(self.stack.enter_context(reserved_port()))
        self.stack.callback(self.device.go_away)
        self.waiting = []
        self.orphan = None  # a request whose poll a reload has ended
        self.n_misses = 0

    def teardown(self):
        self.stack.close()

    def serve(self, config, **options):
        self.daemon = Daemon(self.folder / "daemon", config, build=BUILD, **options)
        self.daemon.wait_ready()
        return self.daemon

    def link(self):
        return self.api.get("/v1/status")["upstreams"][0]

    def advance(self, span):
        self.clock.advance(span / 1000)
        self.model.now += span

    # What is compared

    def take_request(self):
        request = self.device.take_request()
        if request:
            note(f"  the device takes {request.pdu.hex(' ')}")
        if request and request.is_write:
            senders = [action for action in self.waiting
                       if action.pdu == request.pdu and not action.request]
            assert senders, "a write was sent twice, or after its sender had been answered"
            senders[0].request = request

    def collect_outcomes(self, may_be_lost=()):
        for action in [action for action in self.waiting if action.collect()]:
            note(f"  {action} gets {action.outcome}")
            self.waiting.remove(action)
            if action.outcome == LOST:
                assert action in may_be_lost
            else:
                action.check(self.device.requests, self.model.config.cache)

    def is_settled(self):
        """Each action and the poll have one request, of which one is with the device."""
        self.take_request()
        self.collect_outcomes()
        held = self.device.held
        return held and self.link()["queued"] == len(self.waiting) + (held is self.orphan)

    def settle(self):
        poll_until(self.is_settled, "each request to be queued, and one sent")
        self.check_points()

    def check_points(self):
        model, (poll,) = self.model, self.link()["polls"]
        model.follow_rounds(poll["rounds"], poll["failed"])
        shown = {point["name"]: point for point in self.api.get("/v1/points")["points"]}
        while model.may_be_stale:
            if shown[(point := model.may_be_stale.pop()).name]["stale"]:
                model.written.pop(point, None)

        for point in POINTS:
            assert shown[point.name]["stale"] == model.is_stale(point), shown[point.name]
            assert model.served(point) in (None, shown[point.name]["value"]), shown[point.name]
        assert (None if shown["sum"]["stale"] else shown["sum"]["value"]) == model.sum()
        assert {*self.announced_sums()} <= {model.sum()}, "a formula has seen half a change"
        for point in ENERGY, LEVEL:
            assert self.read(point) == model.served(point), point.name

    def announced_sums(self):
        self.api.call("PUT", "/v1/points/probe", {"value": 1})
        while (event := next(self.events)).get("point") != "own.probe":
            if event["event"] == "write":
                yield event["new"]

    def read(self, point):
        reply = bytes.fromhex(self.reader.ask(f"03 {point.address:04X} {point.width:04X}", POLLED))
        return int.from_bytes(reply[2:], "big") if reply != b"\x83\x04" else None

    # Requests and replies

    def send(self, action):
        if len(self.waiting) == WAITING_MAX:
            return
        if isinstance(action, ForwardedRead):
            action.begin(self.device.requests, self.model.now, self.model.config.cache)
        elif action.pdu in [other.pdu for other in self.waiting]:
            return  # the device could not tell them apart
        self.stack.callback(action.close)
        action.send(self.daemon)
        self.waiting.append(action)

    def answer(self):
        self.advance(PERIOD)
        self.n_misses = 0
        request = self.device.answer(self.model.now)
        note("  the device answers")
        if request.is_write and not request.is_refused:
            self.model.take_write(request)
        elif is_poll(request) and request is not self.orphan:
            self.model.take_read(request)

    def lose_reply(self):
        if self.device.held.is_write:
            self.model.doubt_write(self.device.held)

    def disturb(self):
        for action in self.waiting:
            action.is_disturbed = True

    @rule(batch=batches, n_replies=reply_counts)
    def work(self, batch, n_replies):
        for action in batch:
            self.send(action)
            self.settle()
        for _ in range(n_replies):
            self.answer()
            self.settle()

    @rule(action=actions)
    def read_before_and_after(self, action):
        for step in ForwardedRead(0), action, ForwardedRead(0):
            self.work([step], 0)
            while self.waiting:
                self.work([], 1)

    # The device

    @rule(flags=flag_words, energy=energies, level=levels, word=words, n_replies=reply_counts)
    def change_the_device(self, flags, energy, level, word, n_replies):
        self.device.registers[RUN.address:EXTRA.address + 1] = flags, *energy, level, word
        self.device.registers[SCALE.address] = word
        self.work([], n_replies)

    @rule(writes=st.sampled_from([False, False, True]), reads=st.booleans(), batch=batches,
          n_replies=reply_counts)
    def refuse(self, writes, reads, batch, n_replies):
        self.device.refuses_writes = writes
        self.device.unreadable = EXTRA.address if reads else None
        self.work(batch, n_replies)

    @rule(batch=batches, spares_poll=st.booleans(),
          hows=st.lists(st.sampled_from(["hang up", "time out", "answer"]), min_size=1, max_size=4))
    def lose_replies(self, batch, spares_poll, hows):
        self.work(batch, int(spares_poll and is_poll(self.device.held)))
        for how in hows:
            self.disturb()
            if how == "hang up":
                self.lose_reply()
                self.device.hang_up()
            elif how == "time out" and self.n_misses + 1 < MISSES_UNTIL_DOWN:
                self.n_misses += 1
                self.lose_reply()
                self.device.put_off()
                self.advance(LINK_TIMEOUT)
            else:
                self.answer()
            self.settle()

    def is_answered(self, may_be_lost=()):
        self.collect_outcomes(may_be_lost)
        return not self.waiting

    @rule(batch=batches, span=st.sampled_from([0, MAX_AGE]), n_replies=reply_counts)
    def go_away(self, batch, span, n_replies):
        self.lose_reply()
        self.device.go_away()
        poll_until(lambda: self.link()["polls"][0]["failed"] > self.model.n_failed and
                   self.link()["state"] == "disconnected", "the link to go down")
        for action in batch:
            self.send(action)
        self.disturb()
        poll_until(self.is_answered, "the refusals")
        self.check_points()
        self.advance(span)
        self.check_points()
        self.device.come_back()
        self.settle()
        self.work([], n_replies)

    # Reloads, restarts and kills

    def start_daemon(self, config):
        self.systemd.start(config.text(self.device.port), self.clock.env)
        self.model.start_polling(config)
        self.api, self.reader = self.daemon.api(), self.daemon.connect()
        self.events = self.daemon.api().subscribe("/v1/events?device=own")
        self.settle()

    @initialize(config=configs, n_replies=reply_counts)
    def start(self, config, n_replies):
        self.model = PolledModel(config)
        self.start_daemon(config)
        self.work([], n_replies)

    @rule(batch=batches, n_replies=st.integers(0, 2), config=configs)
    def reload(self, batch, n_replies, config):
        self.work(batch, n_replies)
        self.orphan = self.device.held if is_poll(self.device.held) else None
        status, report = self.daemon.reload(config.text(self.device.port))
        assert status == 200, report
        if config.link != self.model.config.link:
            self.disturb()
            self.device.expect_close()
        self.model.start_polling(config)
        self.settle()

    def stop_daemon(self, answers):
        """What is in flight gets its reply or fails. Only clients' requests are handed over."""
        self.daemon.process.terminate()
        for _ in range(2):  # the first may be answered in the same turn as the signal
            self.link()
        if answers:
            self.answer()
        else:
            self.disturb()
            self.lose_reply()
            self.advance(LINK_TIMEOUT)
        assert self.daemon.process.wait(TIMEOUT) == 0, self.daemon.log
        self.collect_outcomes([action for action in self.waiting
                               if isinstance(action, LocalWrite) and not action.request])

    def kill_daemon(self):
        self.daemon.kill()
        lost = list(self.waiting)
        poll_until(lambda: self.is_answered(lost), "the connections to end")
        self.model.written.clear()

    @rule(batch=batches, n_replies=st.integers(0, 2), config=st.none() | configs,
          how=st.sampled_from(["answer", "answer", "stay silent", "kill"]))
    def restart(self, batch, n_replies, config, how):
        self.work(batch, n_replies)
        if how == "kill":
            self.kill_daemon()
        else:
            self.stop_daemon(answers=how == "answer")
        self.daemon.stop()
        self.device.expect_close()
        self.start_daemon(config or self.model.config)


@pytest.mark.timeout(900 + 10 * N_EXAMPLES)
def test_upstreams_do_as_the_manual_says(tmp_path):
    set_hypothesis_home_dir(tmp_path / "hypothesis")
    folders = (tmp_path / str(number) for number in itertools.count())
    run_state_machine_as_test(
        seed(SEED)(lambda: Machine(next(folders))),
        settings=settings(max_examples=N_EXAMPLES, stateful_step_count=20, deadline=None,
                          database=None, report_multiple_bugs=False, phases=PHASES,
                          suppress_health_check=list(HealthCheck)))
