"""Configs with variables and formulas, and what a daemon makes of them."""

import itertools

from harness import holding


def with_variables(*variables, registers=("address = 0;",), keys="", **options):
    """The config of one device, `d`."""
    listed = ", ".join(f"{{ {variable} }}" for variable in variables)
    return holding(*registers, keys=f"{keys} variables = ( {listed} );", **options)


def point(daemon, name):
    """The point as the API shows it."""
    api = daemon.api()
    found = api.get(f"/v1/points/{name}")
    api.close()
    return found


def value(daemon, name):
    """The point's value, or None if it is stale."""
    found = point(daemon, name)
    return None if found["stale"] else found["value"]


def take(events, count):
    """The next events, each as its source, point and new value."""
    return [(event.get("source", "stale"), event["point"], event.get("new"))
            for event in itertools.islice(events, count)]
