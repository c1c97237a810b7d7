"""Drives the real daemon at random where its features meet, and compares it with a model.

After each step, what clients read, what the API shows, what watchers were told and what the broker
was sent must all be as the model has them. So every bit is explained by the config, an announced
write or a reported reset; no point has another source's value; no result lags behind its inputs;
and no acknowledged write is undone or overtaken.

STATEFUL_SEED and STATEFUL_EXAMPLES choose another or a longer run, and STATEFUL_BUILD another
build's folder.
"""

import itertools
import math
import os
import re
import socket
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, note, seed, settings
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.stateful import (RuleBasedStateMachine, initialize, invariant, precondition, rule,
                                 run_state_machine_as_test)

import deriving
import reloading
import writers
from actions import (ClientWrite, Command, Publication, Wait, actions, client_writes, local_writes,
                     messages)
from broker import Broker
from comparing import (daemon_state, differences, model_state, same_news, shown_points, values_in,
                       wrongly_published)
from configs import draft_lists, edited, edits, make_config, options
from harness import RELEASE, SANITIZED, TIMEOUT, reserved_port
from model import Model
from ordering import find_order
from reading import replies
from testbed import DOWNTIME, Testbed, poll_until

SEED = int(os.environ.get("STATEFUL_SEED", 1))
N_EXAMPLES = int(os.environ.get("STATEFUL_EXAMPLES", 80))
BUILD = Path(os.environ.get("STATEFUL_BUILD", RELEASE))  # which starts three times as fast

spans = st.sampled_from([300, 600])
slow_batches = st.tuples(st.lists(actions, min_size=3, max_size=3),
                         st.lists(actions, min_size=2, max_size=4), st.sampled_from([0, 0, 0, 600]))


class Machine(RuleBasedStateMachine):
    def __init__(self, testbed):
        super().__init__()
        self.testbed = testbed
        self.model = Model()

    def teardown(self):
        self.testbed.stack.close()

    # What is compared

    @invariant()
    def the_daemon_is_as_the_model(self):
        if self.model.config:
            wrong = differences(daemon_state(self.testbed, self.model), model_state(self.model))
            assert not wrong, wrong
            assert self.testbed.events() == self.model.events == []
            self.check_the_broker()

    def check_the_broker(self):
        deadline = time.monotonic() + TIMEOUT
        while wrong := wrongly_published(self.testbed, self.model):
            assert time.monotonic() < deadline, f"published {wrong}"
            time.sleep(0.0005)

    def expect_news(self, events, before):
        expected, self.model.events = self.model.events, []
        assert same_news(before, events, expected), f"announced {events}, expected {expected}"

    def daemon_values(self):
        return {point: values_in(point, shown)
                for point, shown in shown_points(self.testbed, self.model.config).items()}

    def adopt_stale_results(self):
        """The manual doesn't say which earlier result a stale formula still holds."""
        model = self.model
        for point, shown in shown_points(self.testbed, model.config).items():
            if point.formula and model.is_stale(point, 0):
                history = model.history[point]
                history.writer = shown.get("last_write", {}).get("source")
                history.from_source = history.writer and "all"
                if point.fallback is None:
                    model.registers = model.merged(model.whole(point, values_in(point, shown)))

    def adopt_ages_of_totals(self):
        """While the clock leaps, the daemon may bring a total up to date at any moment."""
        for point, history in self.model.history.items():
            if point.integrate and history.writer == "integrate":
                shown = shown_points(self.testbed, self.model.config)[point]
                history.times = [self.model.now - shown["last_write"]["age"]]

    # Writes and time

    def send(self, action):
        note(f"  {type(action).__name__}: {action.write}")
        action.sent = self.model.now
        action.send(self.testbed)

    @rule(batch=st.lists(actions, min_size=1, max_size=3))
    def write(self, batch):
        for action in batch:
            if action.bind(self.model):
                self.send(action)
                action.collect(self.testbed, wait=True)
                self.check_outcomes([action])

    def check_outcomes(self, sent):
        self.testbed.wait_for_commits()
        events, state = self.testbed.events(), daemon_state(self.testbed, self.model)

        def is_final(model):
            return model_state(model) == state and (
                not model.disk_fails or model.disk == self.model.disk)
        after = find_order(self.model, sent, events, is_final)
        if not after:
            expected = [action.simulate(self.model) for action in sent]
            pytest.fail(f"No order explains the outcomes {[action.outcome for action in sent]}, "
                        f"{events} and {state}. As sent, they give {expected}, "
                        f"{self.model.events} and {differences(state, model_state(self.model))}")
        self.model, after.commands = after, []
        # A command with nothing to show for it may or may not have paused the others.
        if any(isinstance(action, Command) for action in sent) and (
                after.disk_fails or isinstance(sent[-1], Wait)):
            self.wait(100)

    @rule(batch=st.lists(st.one_of(client_writes, local_writes, messages), min_size=3, max_size=6))
    def write_much(self, batch):
        self.write(batch)

    @rule(seconds=spans)
    def wait(self, seconds):
        before = self.model.clone()
        self.testbed.advance(seconds)
        self.model.pass_time(seconds)
        events, fast = [], self.model.fast_points
        n_generated = sum(len(p.elements) * (1 if p.name else p.width) for p in fast)

        def generators_have_run():
            events.extend(self.testbed.events())
            return sum(source == "generator" for _, _, source in events) >= n_generated
        poll_until(generators_have_run, "the generators")
        seen = self.daemon_values()
        for point in fast:
            writers.generate(self.model, point, seen, advance=True)
        self.testbed.wait_for_commits()
        self.expect_news(events + self.testbed.events(), before)
        self.adopt_stale_results()

    # The disk

    @rule(fails=st.sampled_from([False, False, True]))
    def break_or_mend_the_disk(self, fails):
        if fails and not self.model.disk_fails:
            self.wait_for_totals()
        self.testbed.disk.switch("fail", fails)
        self.model.disk_fails = fails
        self.testbed.wait_for_commits()
        self.model.commit()

    def wait_for_totals(self):
        """This takes a second, so it is put off until it matters what the disk has."""
        if deriving.due_points(self.model):
            self.testbed.wait_for_totals()
            deriving.store_totals(self.model)

    def send_to_a_slow_disk(self, action):
        """Returns False if it needed no sync after all, as the disk had that value."""
        n_writes = self.testbed.status()["writes"]
        self.send(action)
        poll_until(lambda: self.testbed.disk.is_holding() or
                   self.testbed.status()["writes"] > n_writes, "a sync")
        return self.testbed.disk.is_holding()

    def send_meanwhile(self, sent, action):
        action.sent_at = len(sent)
        self.send(action)
        self.testbed.catch_up()
        sent.append(action)
        for earlier in sent:
            if earlier.outcome is None:
                earlier.collect(self.testbed, wait=False)
                earlier.answered_at = math.inf if earlier.outcome is None else action.sent_at

    @precondition(lambda self: not self.model.unstored and
                  any(point.retain for point in self.model.config))
    @rule(batches=st.lists(slow_batches, min_size=2, max_size=4))
    def write_while_the_disk_is_slow(self, batches):
        for firsts, others, seconds in batches:
            self.overlap(firsts, others, seconds)

    def collect_overdue(self, first, later):
        """Clients get their refusals while the disk still hangs, unless they wait for `first`."""
        overdue = [action for action in later if isinstance(action, ClientWrite) and
                   action.outcome is None and action.sender != first.sender]
        for action in overdue:
            action.collect(self.testbed, wait=True)
        return overdue

    def overlap(self, firsts, others, seconds):
        """The first of `firsts` that needs the disk is held there while `others` are sent."""
        def needs_commit(action):
            if not action.bind(self.model) or not self.model.needs_disk(action.write):
                return False
            trial = self.model.clone()
            trial.disk_fails, action.sent = False, trial.now
            return action.simulate(trial) == 0 and trial.events

        first = next(filter(needs_commit, firsts), None)
        if not first:
            return
        self.wait_for_totals()
        sent, passing, overdue = [first], [], []
        with self.testbed.disk.set_to("hold"):
            if self.send_to_a_slow_disk(first):
                for action in others:
                    if action.bind(self.model):
                        self.send_meanwhile(sent, action)
                if seconds and not self.model.fast_points:
                    passing = [Wait(seconds, len(sent))]
                    self.testbed.advance(seconds)
                    self.testbed.status()
                    overdue = self.collect_overdue(first, sent[1:])
        for action in sent:
            action.is_held = action in overdue or action.outcome is None and (
                self.model.needs_disk(action.write) or not isinstance(action, Publication))
            if action.outcome is None:
                action.collect(self.testbed, wait=True)
        self.check_outcomes(sent + passing)

    # Reloads, restarts and kills

    @initialize(draft_list=draft_lists, chosen=options)
    def start(self, draft_list, chosen):
        self.load_config(draft_list, chosen, "first")

    @rule(how=st.sampled_from(["reload", "reload", "restart", "kill"]))
    def keep_the_config(self, how):
        self.load_config(self.draft_list, self.model.options, how)

    @precondition(lambda self: not self.model.unstored)
    @rule(how=st.sampled_from(["reload", "reload", "restart", "restart", "kill"]), edit_list=edits,
          chosen=st.none() | options)
    def change_the_config(self, how, edit_list, chosen):
        self.load_config(edited(self.draft_list, edit_list), chosen or self.model.options, how)

    def load_config(self, draft_list, chosen, how):
        reconnects = how != "reload" or chosen.confirm_set != self.model.options.confirm_set
        if reconnects and how == "reload":
            self.wait(100)  # the daemon tells its connections apart by their times
        old, config = self.model, make_config(draft_list)
        note(f"  {how}: {config}, {chosen}")
        self.draft_list = draft_list
        # A replay of what is stored gets past a failing disk or not, by the time of day.
        if old.disk_fails and any(p.retain and p.feed and p.feed[0] in old.broker for p in config):
            self.break_or_mend_the_disk(False)
        self.take_leave_of_totals(config, how)
        old.now += 0 if how == "reload" else DOWNTIME
        self.model, expected, pairs = reloading.start(old, config, chosen,
                                                      how in ("reload", "restart"))
        n_replays = len({point.feed[0] for point in config if point.feed} & old.broker.keys())
        served = self.model.clone()

        if how == "reload":
            report = self.testbed.reload(config, chosen, n_replays)
        else:
            self.testbed.start(config, chosen, n_replays, how)
            self.model.commands_resume = 0
        self.model.connection += reconnects

        seen = self.daemon_values()
        for point in config:
            if reloading.generates_at_once(self.model, point, pairs.get(point), how == "restart"):
                writers.generate(self.model, point, seen, advance=False)
        writers.replay(self.model)
        self.adopt_stale_results()
        if how != "reload":
            self.model.events = []
            return
        self.expect_news(self.testbed.events(), served)
        self.check_report(report, expected, old, served)

    def take_leave_of_totals(self, config, how):
        """Only an unchanged point takes a total that is not yet stored through a reload."""
        self.adopt_ages_of_totals()
        leaving = {*map(repr, deriving.due_points(self.model))} - {*map(repr, config)}
        if leaving and self.model.disk_fails:
            self.break_or_mend_the_disk(False)
        if how == "restart":
            deriving.store_totals(self.model)
        elif leaving or how == "kill":
            self.wait_for_totals()

    def check_report(self, report, expected, old, new):
        def labels(*keys):
            return {re.match(r"d[.:][\w.:]*\w|", line.removeprefix("warning: "))[0]
                    for key in keys for line in report.get(key, ()) if "later elements" not in line}

        assert (labels("added"), labels("removed"), labels("reset")) == (
            expected.added, expected.removed, expected.reset), report
        if old.options != new.options:
            return
        if repr(old.config) == repr(new.config):
            assert not labels("changed") and replies(new) == replies(old), report

        reported = labels("added", "removed", "reset", "changed")
        for address, (before, after) in enumerate(itertools.zip_longest(
                replies(old)[:len(old.holding)], replies(new)[:len(new.holding)],
                fillvalue="absent")):
            concerned = {point.label for point in old.config + new.config
                         if point.kind != "variable" and
                         address - point.address in range(len(point.addresses))}
            renamed = {n.label for n, o in reloading.match_points(old.config, new.config).items()
                       if o.label in concerned}
            assert before == after or (concerned | renamed) & reported, (
                f"register {address} went from {before} to {after}, unreported: {report}")


@pytest.fixture
def testbeds(tmp_path):
    """Makes testbeds that share a broker."""
    set_hypothesis_home_dir(tmp_path / "hypothesis")
    with reserved_port() as port:
        broker = Broker(tmp_path / "broker", port)
        try:
            publisher = broker.start("allow_anonymous true\nset_tcp_nodelay true").peer()
            publisher.unsubscribe("#")
            publisher.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            folders = (tmp_path / str(number) for number in itertools.count())
            yield lambda build: Testbed(next(folders), build, broker, publisher)
        finally:
            broker.kill()


def run(testbeds, build, n_examples, first_seed):
    run_state_machine_as_test(
        seed(first_seed)(lambda: Machine(testbeds(build))),
        settings=settings(max_examples=n_examples, stateful_step_count=25, deadline=None,
                          database=None, report_multiple_bugs=False,
                          suppress_health_check=list(HealthCheck)))


@pytest.mark.timeout(900 + 10 * N_EXAMPLES)
def test_the_daemon_does_as_the_manual_says(testbeds):
    run(testbeds, BUILD, N_EXAMPLES, SEED)


def test_the_sanitizers_find_nothing_meanwhile(testbeds):
    run(testbeds, SANITIZED, 15, SEED + 1)
