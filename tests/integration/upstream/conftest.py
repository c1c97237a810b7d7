import contextlib
import functools

import pytest

from gateways import Gateway, forwarding
from remote_device import RemoteDevice


@pytest.fixture
def remote(serve):
    """Makes devices. They go before the daemons stop, which then wait for no reply."""
    with contextlib.ExitStack() as stack:
        yield lambda *protocol, **options: stack.enter_context(RemoteDevice(*protocol, **options))


@pytest.fixture
def gateway(serve, remote):
    """`device` is one, or the protocol of a new one."""
    def gateway(config=forwarding(), device="tcp", **options):
        return Gateway(serve, remote(device) if isinstance(device, str) else device, config,
                       **options)
    return gateway


@pytest.fixture
def patient_gateway(gateway, clock):
    """Its clock stands still, so a write may wait for its turn however slow the test is."""
    return functools.partial(gateway, clock=clock, keys="timeout = 600;")
