"""Every nuisance at once, briefly. tests/bench has the long soak, and times the good client."""

import time

import pytest

from harness import Client, wait_until
from nuisances import NUISANCES, Scene, reloads


def suffer(scene, nuisances):
    with Client(scene.port) as client, scene.suffering(nuisances) as rounds:
        def poll():
            assert client.read(0, 10) == [*range(10)]
            return time.monotonic() > end and min(count.value for count in rounds) > 0

        end = time.monotonic() + 4
        wait_until(poll, "each nuisance to have had its turn")
    if reloads in nuisances:
        reloads(scene)  # which gives free memory back
    return scene.at_rest()


@pytest.mark.parametrize("left_out", [None, reloads])
def test_a_good_client_is_served_and_nothing_is_left_behind(tmp_path, left_out):
    """Also without reloads, which could hide growth by freeing the map."""
    nuisances = [each for each in NUISANCES if each is not left_out]
    with Scene(tmp_path / "scene", n_points=2000) as scene:
        (memory, descriptors), (later_memory, later_descriptors) = (
            suffer(scene, nuisances) for _ in range(2))

    assert later_descriptors == descriptors and later_memory - memory < 2048
