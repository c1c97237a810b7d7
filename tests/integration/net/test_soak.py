"""Every disturbance at once, briefly. tests/bench has the long soak, and times the good client."""

import time

import pytest

from disturbances import DISTURBANCES, SoakSetup, reloads, tls_handshakes
from harness import Client, wait_until


def disturb(setup, disturbances):
    with Client(setup.port) as client, setup.disturbed_by(disturbances) as rounds:
        def poll():
            assert client.read(0, 10) == [*range(10)]
            return time.monotonic() > end and min(count.value for count in rounds) > 0

        end = time.monotonic() + 4
        wait_until(poll, "each disturbance to have had its turn")
    if reloads in disturbances:
        reloads(setup)  # which gives free memory back
    return setup.at_rest()


@pytest.mark.parametrize("left_out", [[], [reloads, tls_handshakes]], ids=["all", "no reloads"])
def test_a_good_client_is_served_and_nothing_is_left_behind(tmp_path, left_out):
    """A reload could hide growth. Without one, TLS sessions take minutes to reach their bound."""
    disturbances = [each for each in DISTURBANCES if each not in left_out]

    with SoakSetup(tmp_path / "setup", n_points=2000) as setup:
        memory, descriptors = disturb(setup, disturbances)

        # The heap may reach a new height in some spells, but a leak shows in every one.
        for _ in range(6):
            before, (memory, later_descriptors) = memory, disturb(setup, disturbances)
            assert later_descriptors == descriptors
            if memory - before < 512:
                return
        pytest.fail(f"still growing, from {before} to {memory} KiB")
