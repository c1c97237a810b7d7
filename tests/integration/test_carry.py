"""What a point keeps when a config takes over. A reload and a restart must treat it alike."""

import pytest

from fakes import preloading
from harness import holding


class Service:
    """A daemon whose config changes in one of the ways that there are."""

    def __init__(self, manager, env, how):
        self.manager, self.env, self.how = manager, env, how

    def start(self, config):
        self.daemon = self.manager.start(config, self.env)
        return self.daemon

    def change(self, config):
        """Returns what the user is told."""
        if self.how == "reload":
            self.daemon.config.write_text(config)
            result = self.daemon.ctl("reload")
            assert result.returncode == 0, result.stderr
            return result.stdout + result.stderr
        if self.how == "kill":
            self.daemon.kill()
        else:
            self.manager.stop()
        return self.start(config).log

    def get(self, name):
        return self.daemon.say("get", name)

    def ask(self, pdu):
        return self.daemon.connect().ask(pdu)


@pytest.fixture(params=["reload", "restart"])
def service(request, manager, disk, clock):
    return Service(manager, preloading(disk, clock), request.param)


also_after_a_kill = pytest.mark.parametrize("service", ["reload", "restart", "kill"], indirect=True)


@also_after_a_kill
@pytest.mark.parametrize("keys", ["", 'type = "float32";'])
def test_elements_that_start_outside_the_limits_cost_the_others_nothing(service, keys):
    point = 'address = 0; name = "p"; count = 3; min = 6; max = 32; retain = true;'
    service.start(holding(point)).say("set", "p[0]", 16)

    service.change(holding(point + keys))

    assert service.get("p") == "[16, 0, 0]"


def test_bits_that_no_flag_names_stay(service):
    flags = [f"address = 0; bit = {bit};" for bit in range(3)]
    service.start(holding(*flags[:2])).connect().ask("06 0000 FF07")

    service.change(holding(*flags[1:]))

    assert service.ask("03 0000 0001") == "03 02 FF 02"
