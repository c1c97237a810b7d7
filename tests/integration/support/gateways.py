"""A daemon with one upstream, `link`, and the scripted device at the other end of that."""

from harness import frame, wait_until

SHORT_TIMEOUT = 0.05


def forwarding(keys="", device='unit_id = "any";'):
    return f'devices = ( {{ name = "d"; {device} forward = {{ upstream = "link"; {keys} }}; }} );'


def group(*entries):
    return "( %s )" % ", ".join(f"{{ {entry} }}" for entry in entries)


def polled(*points, poll="period = 0.01;", keys="", name="d", table="holding_registers"):
    """The keys of one device."""
    return (f'name = "{name}"; poll = {{ upstream = "link"; {poll} }}; {keys} '
            f"{table} = {group(*points)};")


def polling(*points, **options):
    return f"devices = {group(polled(*points, **options))};"


class Gateway:
    """
    With a fake clock, the link has a short timeout by default, which passes only when the test
    says so. Without one, the timeout is too long to be met.
    """

    def __init__(self, start, device, config, keys="", clock=None, wait=True, **options):
        self.device, self.keys, self.clock = device, keys, clock
        self.use(start(self.config(config), **options, **({"env": clock.env} if clock else {})))
        self.client = self.daemon.connect()
        if wait:
            self.wait_link(state="connected")

    def use(self, daemon):
        self.daemon, self.api = daemon, daemon.api()

    def config(self, config, keys=None):
        keys = self.keys if keys is None else keys
        if "timeout" not in keys:
            keys += f"timeout = {SHORT_TIMEOUT if self.clock else 600};"
        return f"upstreams = ( {self.device.upstream(keys)} ); {config}"

    def reload(self, config, keys=None):
        status, report = self.daemon.reload(self.config(config, keys))
        assert status == 200, report

    @property
    def link(self):
        return self.api.get("/v1/status")["upstreams"][0]

    def unit(self, number):
        return next(unit for unit in self.link["units"] if unit["unit"] == number)

    def wait_link(self, **wanted):
        wait_until(lambda: wanted.items() <= self.link.items(), wanted)

    def wait_rounds(self, count=1):
        """Until each period has had this many rounds of polling from start to end."""
        def rounds():
            return [poll["rounds"] for poll in self.link["polls"]]
        before = rounds()
        wait_until(lambda: all(new > old + count for new, old in zip(rounds(), before)), "polls")

    def point(self, name):
        return self.api.get(f"/v1/points/{name}")

    def wait_point(self, name, **wanted):
        def found():
            point = self.point(name)
            return wanted.items() <= point.items() and point
        return wait_until(found, f"{name} to have {wanted}")

    @property
    def reason(self):
        """For the last exception."""
        return self.api.get("/v1/status")["last_refusal"]["reason"]

    def send(self, pdu, unit=1, client=None):
        """Returns the client, which is yet to take its reply."""
        client = client or self.client
        client.sendall(frame(pdu, unit))
        return client

    def enqueue(self, pdu, unit=1):
        """Returns a new client, whose request waits for its turn."""
        queued = self.link["queued"]
        client = self.send(pdu, unit, self.daemon.connect())
        self.wait_link(queued=queued + 1)
        return client

    def forward(self, pdu, unit=1):
        """Returns the request as it has reached the device."""
        if self.clock and self.device.protocol == "rtu":
            self.advance(0.002)  # the gap between frames
        self.send(pdu, unit)
        return self.device.next(pdu)

    def exchange(self, pdu, unit=1):
        self.forward(pdu, unit).reply()
        return self.client.reply()

    def catch_up(self):
        """Gives the daemon the turns in which to see what has been sent to it."""
        for _ in range(2):
            self.api.get("/v1/status")

    def advance(self, seconds):
        self.catch_up()
        self.clock.advance(seconds)

    def time_out(self):
        """Returns the reply that the client then gets."""
        self.advance(2 * SHORT_TIMEOUT)
        return self.client.reply()
