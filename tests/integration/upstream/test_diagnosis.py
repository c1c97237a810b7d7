"""What `status`, `trace`, the metrics and the page tell of upstream devices."""

import json
import re
import time

import pytest
from selenium.webdriver import Keys

from browser import opened
from harness import TOKEN, frame, run, wait_until
from stepped_device import SteppedDevice

TIME = r"\d{4}-\d\d-\d\dT[\d:.]+Z"


class Site:
    """Four links: to a forwarded device, a polled one, a silent one, and none at all."""

    def __init__(self, serve, closed_port, period=3600, top=""):
        self.inverter, self.meter, self.mute = SteppedDevice(), SteppedDevice(), SteppedDevice()
        self.daemon = serve(top + f"""
            upstreams = ( {self.inverter.link("dongle")}, {self.meter.link("bus")},
                          {self.mute.link("mute", timeout=0.05)},
                          {{ name = "gone"; protocol = "rtu-over-tcp";
                             host = "127.0.0.1"; port = {closed_port}; }} );
            devices = (
              {{ name = "meter"; unit_id = 2;
                 poll = {{ upstream = "bus"; unit_id = 9; period = {period}; }};
                 holding_registers = ( {{ address = 0; name = "limit"; }},
                                       {{ address = 1; name = "power"; access = "ro"; }} ); }},
              {{ name = "inverter"; unit_id = 1;
                 forward = {{ upstream = "dongle"; unit_id = 7; cache = 3600; }}; }},
              {{ name = "pump"; unit_id = 3; forward = {{ upstream = "mute"; }}; }},
              {{ name = "fan"; unit_id = 4; forward = {{ upstream = "gone"; }}; }} );""")
        self.client, self.api = self.daemon.connect(), self.daemon.api()
        wait_until(lambda: [link["state"] for link in self.links()] == [
            "connected", "connected", "connected", "disconnected"])

    def links(self):
        return self.api.get("/v1/status")["upstreams"]

    def read_twice(self):
        assert self.inverter.relay(self.client, "03 00 05 00 01", "03 02 00 2A") == "03 02 00 2A"
        assert self.client.read(5) == [42]

    def time_out(self):
        assert self.client.ask("03 0000 0001", 3) == "83 0B"

    def poll_with_a_refusal(self):
        self.meter.serve("03 00 00 00 02", "83 02")
        self.meter.serve("03 00 00 00 01", "03 02 00 05")
        self.meter.serve("03 00 01 00 01", "83 02")
        wait_until(lambda: self.links()[1]["polls"][0]["rounds"])

    def do_everything(self):
        self.read_twice()
        assert self.inverter.relay(self.client, "03 00 06 00 01", "83 55") == "83 55"
        self.time_out()
        assert self.client.ask("03 0000 0001", 4) == "83 0A"
        self.poll_with_a_refusal()

    def status(self):
        return generalized(self.daemon.say("status").partition("\nupstream")[2])


@pytest.fixture
def build(serve, port):
    sites = []

    def build(**options):
        sites.append(Site(serve, port, **options))
        return sites[-1]
    yield build
    for site in sites:
        for device in site.inverter, site.meter, site.mute:
            device.close()


def generalized(text):
    for pattern, word in ((TIME, "TIME"), (r"127\.0\.0\.1:\d+", "ADDRESS"), (r"\d+%", "SHARE"),
                          (r"\d+\.\d ms|\d+\.\d\d s(?! in)", "SPAN")):
        text = re.sub(pattern, word, text)
    return text


def metrics(daemon):
    text = run("curl", "--unix-socket", daemon.socket, "http://localhost/metrics").stdout
    checked = run("promtool", "check", "metrics", input=text)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")
    return {name: float(value)
            for name, value in re.findall(r"^modbusd_(\S+) (\S+)$", text.replace('"', ""), re.M)}


def test_status_shows_each_link_unit_and_poll(build):
    site = build()
    site.do_everything()

    assert "upstream" + site.status() == """\
upstream         dongle, at ADDRESS: connected since TIME
                 SHARE busy; 0 waiting, 1 from the cache, 0 not sent; 1 connect
  unit 7         up; 2 requests, 1 exception, 0 timeouts, 0 other errors; the last reply took SPAN
                 last error, at TIME: the device answered with exception 55 (unknown exception)
upstream         bus, at ADDRESS: connected since TIME
                 SHARE busy; 0 waiting, 0 from the cache, 0 not sent; 1 connect
  unit 9         up; 3 requests, 2 exceptions, 0 timeouts, 0 other errors; the last reply took SPAN
                 last error, at TIME: the device answered with exception 02 (illegal data address)
  poll           meter, from unit 9 every 3600 s in 1 read; 1 round, 0 failed, 0 overruns
                 the last round took SPAN
                 refused by the device, and set apart: meter.power
upstream         mute, at ADDRESS: connected since TIME
                 SHARE busy; 0 waiting, 0 from the cache, 0 not sent; 1 connect
  unit 3         failing; 1 request, 0 exceptions, 1 timeout, 0 other errors
                 last error, at TIME: the device did not reply in time
upstream         gone, at ADDRESS (RTU over TCP): disconnected since TIME
                 SHARE busy; 0 waiting, 0 from the cache, 1 not sent; 0 connects
                 last error: Connection refused"""


def test_status_tells_of_a_period_that_is_not_kept_and_of_a_failed_round(build):
    site = build(period=0.01)

    site.meter.take()
    time.sleep(0.02)  # the round takes at least this long
    site.meter.answer("03 04 0001 0002")
    site.meter.take()
    assert "1 round, 0 failed, 1 overrun\n" in site.status()
    assert "the last round took SPAN, so the period is not kept\n" in site.status()

    site.meter.answer("83 06")
    site.meter.take()
    assert "the last round failed: the device answered with exception 06" in site.status()
    assert metrics(site.daemon).items() >= {
        "poll_rounds_total{upstream=bus,device=meter,period=0.01}": 2,
        "poll_failures_total{upstream=bus,device=meter,period=0.01}": 1,
        "poll_overruns_total{upstream=bus,device=meter,period=0.01}": 1}.items()


def test_a_unit_is_not_called_up_while_its_link_is_down(build):
    site = build()
    site.read_twice()

    site.inverter.listener.close()
    site.inverter.hang_up()

    wait_until(lambda: site.links()[0]["state"] == "disconnected")
    assert site.links()[0]["units"][0]["state"] == "unknown"


def test_metrics(build):
    site = build()
    site.do_everything()
    for request in "04 0000 0001", "04 0001 0001":
        site.daemon.connect().sendall(frame(request))
    site.inverter.take()
    wait_until(lambda: site.links()[0]["queued"])

    values = metrics(site.daemon)

    assert values.items() >= {
        "exceptions_total{code=06}": 0, "exceptions_total{code=0A}": 1,
        "exceptions_total{code=0B}": 1, "exceptions_total{code=55}": 1,
        "upstream_connected{upstream=dongle}": 1, "upstream_connected{upstream=gone}": 0,
        "upstream_connects_total{upstream=dongle}": 1,
        "upstream_queued_requests{upstream=dongle}": 1,
        "upstream_cache_hits_total{upstream=dongle}": 1,
        "upstream_unsent_requests_total{upstream=gone}": 1,
        "upstream_busy_seconds_total{upstream=gone}": 0,
        "upstream_unit_down{upstream=dongle,unit=7}": 0,
        "upstream_requests_total{upstream=dongle,unit=7}": 3,
        "upstream_exceptions_total{upstream=dongle,unit=7}": 1,
        "upstream_response_seconds_count{upstream=dongle,unit=7}": 2,
        "upstream_timeouts_total{upstream=mute,unit=3}": 1,
        "upstream_errors_total{upstream=mute,unit=3}": 0,
        "poll_points_set_apart{upstream=bus,device=meter,period=3600}": 1}.items()
    assert values["upstream_busy_seconds_total{upstream=mute}"] >= 0.05
    assert values["upstream_response_seconds_sum{upstream=dongle,unit=7}"] > 0
    assert values["poll_duration_seconds{upstream=bus,device=meter,period=3600}"] > 0
    assert not {"exceptions_total{code=00}", "exceptions_total{code=05}"} & values.keys()


def test_each_of_many_links_has_its_own_polls(serve, port):
    numbers = range(200)
    links = ", ".join(f'{{ name = "u{n}"; host = "127.0.0.1"; port = {port}; }}' for n in numbers)
    devices = ", ".join(f"""{{ name = "d{n}"; unit_id = {n + 1};
        poll = {{ upstream = "u{n}"; unit_id = 1; period = 60; }};
        coils = ( {{ address = 0; }}, {{ address = 1; poll_period = 90; }} ); }}"""
                        for n in reversed(numbers))
    daemon = serve(f"upstreams = ( {links} ); devices = ( {devices} );")

    assert [[(poll["device"], poll["period"]) for poll in link["polls"]]
            for link in daemon.api().get("/v1/status")["upstreams"]] == [
                [(f"d{n}", 60), (f"d{n}", 90)] for n in numbers]
    assert sum(name.startswith("poll_rounds_total") for name in metrics(daemon)) == 400


def test_trace_shows_the_upstream_exchange_and_on_request_the_polls(build, start):
    site = build()
    plain = start(site.daemon.ctl_command("--json", "trace"))
    trace = start(site.daemon.ctl_command("trace", "--polls"))
    site.daemon.wait_status(tracers=2)

    site.meter.serve("03 00 00 00 02", "03 04 0005 0006")
    setter = start(site.daemon.ctl_command("set", "limit", "8"))
    site.meter.serve("06 00 00 00 08", "86 03")
    setter.wait()
    site.read_twice()
    site.time_out()
    site.client.ask("03 0000 0001", 4)

    expected = """\
TIME poll (meter), function 3 (read holding registers)
  upstream bus, unit 9: SPAN
  >> 00 01 00 00 00 06 09 03 00 00 00 02
  << 00 01 00 00 00 07 09 03 04 00 05 00 06
    read holding 0-1: [5, 6]
    meter.limit = 5, meter.power = 6
TIME local write (meter), function 6 (write single register)
  upstream bus, unit 9: SPAN
  >> 00 02 00 00 00 06 09 06 00 00 00 08
  << 00 02 00 00 00 03 09 86 03
    write holding 0: [8]
    meter.limit = 8
    the device answered with exception 03 (illegal data value)
TIME ADDRESS unit 1 (inverter), function 3 (read holding registers)
  > 00 01 00 00 00 06 01 03 00 05 00 01
  < 00 01 00 00 00 05 01 03 02 00 2A
  upstream dongle, unit 7: SPAN
  >> 00 01 00 00 00 06 07 03 00 05 00 01
  << 00 01 00 00 00 05 07 03 02 00 2A
    read holding 5: [42]
TIME ADDRESS unit 1 (inverter), function 3 (read holding registers)
  > 00 01 00 00 00 06 01 03 00 05 00 01
  < 00 01 00 00 00 05 01 03 02 00 2A
  upstream dongle, unit 7: from the cache
    read holding 5: [42]
TIME ADDRESS unit 3 (pump), function 3 (read holding registers)
  > 00 01 00 00 00 06 03 03 00 00 00 01
  < 00 01 00 00 00 03 03 83 0B
  upstream mute, unit 3: SPAN
  >> 00 01 00 00 00 06 03 03 00 00 00 01
  << no reply
    read holding 0
    exception 0B (gateway target failed to respond)
    unit 3 on mute: the device did not reply in time
TIME ADDRESS unit 4 (fan), function 3 (read holding registers)
  > 00 01 00 00 00 06 04 03 00 00 00 01
  < 00 01 00 00 00 03 04 83 0A
  upstream gone, unit 4: not sent
    read holding 0
    exception 0A (gateway path unavailable)
    unit 4 on gone: there is no connection: Connection refused
"""
    assert generalized("".join(trace.stdout.readline() for _ in expected.splitlines())) == expected
    assert json.loads(plain.stdout.readline())["device"] == "inverter"


@pytest.fixture
def browser():
    """Any script error fails the test."""
    with opened() as browser:
        browser.emulate()
        yield browser
        assert [entry for entry in browser.get_log("browser")
                if entry["source"] not in ("network", "recommendation")] == []


def test_the_page(build, browser, http, web_port):
    site = build(top=http())
    site.do_everything()
    browser.get(f"http://127.0.0.1:{web_port}/#token={TOKEN}")

    browser.wait_row("limit", value="5", writer="poll", stale=False)
    browser.press("/", "power", Keys.ENTER)
    browser.wait_text("#detail-reason", "the remote device refuses to have it read")
    browser.wait_text("#detail-facts", "polled every 3600 s")
    browser.press(Keys.ENTER)
    assert browser.texts("#editor") == browser.texts("#edit") == []

    browser.press("/", "limit", Keys.ENTER)
    browser.wait_row("limit", value="5")
    browser.press(Keys.ENTER)
    browser.wait_editor()
    browser.press("8", Keys.ENTER, Keys.ENTER)
    site.meter.serve("06 00 00 00 08", "86 03")
    browser.wait_text("#editor .error", "unit 9 on bus: the device answered with exception 03")
    browser.press(Keys.BACKSPACE, "9", Keys.ENTER)
    assert site.meter.take() == "06 00 00 00 09"
    browser.press(Keys.ESCAPE)
    site.meter.hang_up()
    assert "may have been carried out" in browser.wait_text("#write-error", "Writing meter.limit")
    site.meter.serve("03 00 00 00 01", "03 02 00 09")
    site.meter.serve("03 00 01 00 01", "83 02")

    assert browser.texts("#device")[0].startswith(
        "meter (unit 2; polled from bus)inverter (unit 1; forwarded to dongle)")
    browser.click('#device [value="inverter"]')
    browser.wait_text("#forwarded", "forwarded to unit 7 on dongle")
    assert browser.texts("#grid") == browser.texts("#detail") == []

    browser.click("#upstreams-tab")
    browser.wait_text("#summary .warning", "1 link down")
    browser.wait_text("#upstreams .link", "1 from the cache")
    browser.wait_text("#upstreams .link.warning", "Connection refused")
    browser.wait_text("#upstreams .unit.warning", "1 timeout")
    browser.wait_text("#upstreams .poll.warning", "set apart: meter.power")

    browser.click('nav [href="#trace"]')
    browser.wait_text("#trace-note", "Live")
    site.inverter.relay(site.client, "04 00 00 00 01", "04 02 00 01")
    browser.wait_text("#exchanges .upstream", "07 04 00 00 00 01 \u2192")
    browser.click("#polls")

    def shows_a_local_write():
        site.api.request("PUT", "/v1/points/limit", '{"value": 1}')
        site.meter.serve("06 00 00 00 01", "06 0000 0001")
        site.api.getresponse().read()
        return [text for text in browser.texts("#exchanges li") if "local write meter" in text]
    assert "meter.limit = 1" in wait_until(shows_a_local_write)[0]


def test_a_raw_cell_of_a_forwarded_device_is_explained(build):
    result = build().daemon.ctl("get", "inverter:holding:5")

    assert result.returncode == 1 and "inverter forwards its requests" in result.stderr
