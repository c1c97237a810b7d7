"""What happens when connections or descriptors run out."""

import re
import resource
import time

from harness import FIVE, frame, wait_until


def limited_to(count):
    return f"limits = {{ max_connections = {count}; }};" + FIVE


def served(daemon, **options):
    client = daemon.connect(**options)
    assert client.is_served()
    return client


def test_the_longest_idle_of_the_address_with_the_most_is_evicted(serve):
    daemon = serve(limited_to(4))
    plc = served(daemon, source="127.0.0.2")
    leaks = [served(daemon, source="127.0.0.3") for _ in range(3)]
    assert leaks[0].is_served()

    new_client = served(daemon, source="127.0.0.4")

    assert [client.is_served() for client in (plc, *leaks, new_client)] == [
        True, True, False, True, True]
    daemon.wait_log(f"{leaks[1].address}: closed: evicted .* max_connections was reached")


def test_a_leaking_client_only_evicts_itself(serve):
    daemon = serve(limited_to(3))
    plc = served(daemon, source="127.0.0.2")

    leaks = [served(daemon, source="127.0.0.3") for _ in range(50)]

    assert plc.is_served()
    assert [client.is_served() for client in leaks] == [False] * 48 + [True] * 2


def test_among_equal_addresses_the_longest_idle_is_evicted(serve):
    daemon = serve(limited_to(4))
    plc = served(daemon, source="127.0.0.2")
    unplugged = [served(daemon, source=f"127.0.0.{host}") for host in (11, 12, 13)]
    assert plc.is_served()

    second = served(daemon, source="127.0.0.2")

    assert [client.is_served() for client in (plc, second, *unplugged)] == [
        True, True, False, True, True]


def test_the_descriptor_limit_is_raised_to_fit(serve):
    daemon = serve(limited_to(300), wrapper=["prlimit", "--nofile=64:1000"])

    clients = [served(daemon) for _ in range(300)]

    assert all(client.is_served() for client in clients)


def test_a_hard_limit_too_low_gets_a_warning_and_is_kept_to(serve):
    daemon = serve(wrapper=["prlimit", "--nofile=100:100"])
    room = int(daemon.wait_log(r"limit of 100 open files leaves room for (\d+); raise it")[1])

    clients = [served(daemon) for _ in range(150)]

    assert sum(client.is_served() for client in clients) == room >= 50


def lower_limit(daemon, count):
    _, hard = resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE)
    return resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE, (count, hard))


def test_new_clients_get_in_when_descriptors_run_out(serve):
    daemon = serve()
    plc = served(daemon, source="127.0.0.2")
    limit = lower_limit(daemon, daemon.count_descriptors() + 5)

    leaks = [served(daemon, source="127.0.0.3") for _ in range(40)]

    assert plc.is_served()
    assert [client.is_served() for client in leaks] == [False] * 35 + [True] * 5
    daemon.wait_log("evicted for a new client, as file descriptors ran out")
    resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE, limit)


def test_with_no_descriptor_at_all_it_waits_without_spinning(serve):
    daemon = serve()
    established = served(daemon)
    limit = lower_limit(daemon, 3)
    start = time.monotonic()

    waiting = daemon.connect()
    waiting.sendall(frame("03 0000 0001"))
    daemon.wait_log("cannot accept on .*: Too many open files")
    sleeps = daemon.status("voluntary_ctxt_switches")
    wait_until(lambda: daemon.status("voluntary_ctxt_switches") >= sleeps + 5, "it to sleep")
    assert established.is_served()

    resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE, limit)
    assert waiting.reply() == "03 02 00 0B"
    daemon.stop()
    attempts = daemon.log.count("cannot accept") + sum(
        map(int, re.findall(r'left out (\d+) more "no-resources"', daemon.log)))
    assert attempts <= 2 + 11 * (time.monotonic() - start)
