"""The http listener's security checks, and the metrics."""

import contextlib
import http.client as client
import itertools
import re
import socket
import ssl

import pytest

from broker import wait_link
from certificates import Authority
from harness import (FIVE, PLANT, PROJECT, TIMEOUT, TOKEN, frame, holding, reserved_port, run,
                     wait_until)

BEARER = {"Authorization": f"Bearer {TOKEN}"}


def fetch(port, path, method="GET", body=None, host="127.0.0.1", **headers):
    with contextlib.closing(client.HTTPConnection(host, port, timeout=TIMEOUT)) as connection:
        connection.request(method, path, body,
                           {key.replace("_", "-"): text for key, text in headers.items()})
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


def stream(port, **headers):
    connection = client.HTTPConnection("127.0.0.1", port, timeout=TIMEOUT)
    connection.request("GET", "/v1/events", headers=headers)
    return connection.getresponse()


def routes():
    manual = (PROJECT / "docs/api.md").read_text()
    return re.findall(r"^\| `([A-Z]+) (/\S+)`", manual.replace("POINT", "setpoint"), re.M)


def test_it_is_off_unless_configured_and_follows_reloads(serve, http, web_port):
    daemon = serve(FIVE)

    for config in http(), http(keys='address = "*";'), http(None):
        status, report = daemon.reload(config + FIVE)
        assert status == 200, report
        assert fetch(web_port, "/").status == 200

    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert daemon.reload(f"http = {{ port = {taken.getsockname()[1]}; }};" + FIVE)[0] == 400
    assert fetch(web_port, "/v1/status").status == 200
    with pytest.raises(ConnectionRefusedError):
        fetch(web_port, "/", host="127.0.0.2")

    daemon.reload(FIVE)
    with pytest.raises(ConnectionRefusedError):
        fetch(web_port, "/")


def test_without_a_token_it_is_read_only(serve, http, web_port):
    daemon = serve(http(None) + PLANT)

    statuses = {fetch(web_port, path, method, '{"value": 9}').status
                for method, path in routes() if method != "GET"}

    assert statuses == {403} and daemon.api().get("/v1/status")["writes"] == 0
    assert '"value":21.5' in fetch(web_port, "/v1/points/setpoint").text
    assert fetch(web_port, "/metrics", "HEAD").status == 200


def test_with_a_token_every_route_but_the_page_needs_it(serve, http, web_port):
    daemon = serve(http() + PLANT)
    wrong = ["", TOKEN, f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}0", "Bearer ",
             f"Bearer {TOKEN * 20}"]

    assert len(routes()) == 14
    assert {fetch(web_port, path, method).status for method,
            path in [*routes(), ("GET", "/nothing")]} == {401}
    assert {fetch(web_port, "/v1/status", Authorization=text).status for text in wrong} == {401}
    assert {fetch(web_port, f"/{file.name}").text == file.read_text()
            for file in (PROJECT / "src/api/page/files").iterdir()} == {True}
    assert fetch(web_port, "/v1/points/setpoint", "PUT", '{"value": 9}', **BEARER).status == 200
    assert daemon.say("get", "setpoint") == "9"


def test_a_new_token_ends_the_streams_of_the_old_one(serve, http, web_port):
    daemon = serve(http() + FIVE)
    events = stream(web_port, **BEARER)

    daemon.reload(http(TOKEN[::-1]) + FIVE)

    with pytest.raises(client.IncompleteRead):
        events.read()
    assert fetch(web_port, "/v1/status", **BEARER).status == 401


@pytest.mark.parametrize("headers, status", [
    ({"Host": "localhost:9"}, 200), ({"Host": "[::1]"}, 200), ({"Host": "Box.example:443"}, 200),
    ({"Host": "box.example", "Origin": "https://box.example"}, 200),
    ({"Host": "evil.example"}, 403), ({"Host": "localhost.evil.example"}, 403),
    ({"Host": "192.0.2.1"}, 403), ({"Host": ""}, 403), ({"Origin": "null"}, 403),
    ({"Origin": "http://evil.example"}, 403), ({"Origin": "http://127.0.0.1:1"}, 403),
    ({"Sec_Fetch_Site": "same-site"}, 403),
])
def test_foreign_hosts_and_origins_are_refused(serve, http, web_port, headers, status):
    serve(http(keys='hosts = ["box.example"];') + FIVE)

    response = fetch(web_port, "/v1/status", **BEARER, **headers)

    assert response.status == status
    assert response.headers["Content-Security-Policy"].startswith(
        "default-src 'none'; script-src 'self';")


def test_slow_and_numerous_clients_take_nothing_from_modbus_or_the_control_socket(serve, http,
                                                                                  web_port):
    daemon = serve(http(None) + FIVE)
    before = daemon.count_descriptors()
    with contextlib.ExitStack() as stack:
        streams = [stack.enter_context(stream(web_port)) for _ in range(17)]
        for _ in range(100):
            stack.enter_context(socket.create_connection(("127.0.0.1",
                                                          web_port))).sendall(b"GET / HT")

        assert [response.status for response in streams] == [200] * 16 + [503]
        assert daemon.connect().is_served() and daemon.api().subscribe("/v1/events")
        assert fetch(web_port, "/v1/status").status == 200
        assert daemon.count_descriptors() <= before + 64 + 2


def test_clients_that_leave_before_their_turn(serve, http, web_port):
    daemon = serve(http(None) + holding("address = 0; name = \"a\"; count = 2000;"))

    with daemon.frozen():
        for _ in range(50):
            with socket.create_connection(("127.0.0.1", web_port)) as gone:
                gone.sendall(b"GET /v1/points HTTP/1.1\r\nHost: localhost\r\n\r\n" * 2)

    assert fetch(web_port, "/v1/status").status == 200


def test_a_traces_rate_hides_neither_exceptions_nor_a_slow_client(serve):
    daemon = serve()
    fast, slow = daemon.connect(), daemon.connect()
    trace = daemon.api().subscribe("/v1/trace?rate=2")

    fast.sendall(frame("03 0000 0001") * 50 + frame("03 0009 0001"))
    fast.reply()
    slow.ask("03 0000 0001")

    assert [(event["client"], event.get("exception"), event.get("skipped"))
            for event in itertools.islice(trace, 5)] == [
        *[(fast.address, None, None)] * 3, (fast.address, 2, 47), (slow.address, None, None)]


@pytest.mark.parametrize("keys, token, said", [
    ('address = "*";', None, "only a loopback address"),
    ("", "short", "at least 16"),
    ("", "with a space inside it", "no space"),
    ('hosts = ["https://a"];', TOKEN, "no scheme"),
])
def test_config_errors(errors, http, keys, token, said):
    error, = errors(http(token, keys) + FIVE)

    assert said in error


def test_the_proxy_in_the_manual(serve, http, web_port, start, tmp_path):
    serve(http(keys='hosts = ["modbus.example.com"];') + FIVE)
    Authority(tmp_path / "ssl").issue("modbus")
    recipe = re.search(r"```nginx\n(.*?)```", (PROJECT / "docs/page.md").read_text(), re.S)[1]
    with reserved_port() as port:
        recipe = recipe.replace("443", f"127.0.0.1:{port}").replace("8502", str(web_port)).replace(
            "/etc", str(tmp_path))
        folders = "".join(f"{kind}_temp_path {tmp_path};"
                          for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} "
            f"http {{ access_log off; {folders} {recipe} }}")
        start(["/usr/sbin/nginx", "-e", "stderr", "-c", tmp_path / "nginx.conf"])
        wait_until((tmp_path / "pid").exists)

        proxy = client.HTTPSConnection("127.0.0.1", port, timeout=TIMEOUT,
                                       context=ssl._create_unverified_context())
        proxy.request("GET", "/v1/events", headers={**BEARER, "Host": "modbus.example.com:444",
                                                    "Origin": "https://modbus.example.com:444"})
        assert proxy.getresponse().readline() == b": listening\n"


def test_metrics(serve, http, web_port, broker):
    rules = """access = ( { from = "127.0.0.1"; allow = "write"; },
                          { from = "127.0.0.2"; allow = "read"; } );"""
    config = holding("address = 0; retain = true;", "address = 1; count = 2; max_age = 9;",
                     top=http() + rules + broker.start().config())
    daemon = serve(config.replace('"d"', '"größe"'))
    modbus = daemon.connect()
    for request, unit in ("03 0000 0001", 1), ("06 0000 0001", 1), ("03 0001 0001", 1), (
            "41", 1), ("03 0000 0001", 9):
        modbus.ask(request, unit)
    daemon.connect(source="127.0.0.2").ask("06 0000 0001")
    daemon.connect(source="127.0.0.3").take_rest()
    modbus.sendall(bytes(8))
    modbus.take_rest()
    daemon.say("reload")
    daemon.reload("nonsense")
    wait_link(daemon, state="connected")

    text = fetch(web_port, "/metrics", **BEARER).text

    checked = run("promtool", "check", "metrics", input=text)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")
    values = dict(re.findall(r"^modbusd_(\S+) (\S+)$", text.replace('"', ""), re.M))
    assert values.items() >= {
        "requests_total{device=größe,function=3}": "2",
        "requests_total{device=größe,function=6}": "2",
        "requests_total{device=größe,function=other}": "1",
        "requests_total{device=,function=3}": "1",
        "exceptions_total{code=01}": "2", "exceptions_total{code=02}": "0",
        "exceptions_total{code=04}": "1",
        "exceptions_total{code=0B}": "1", "denials_total{what=request}": "1",
        "denials_total{what=connection}": "1",
        "connections_accepted_total": "3", "connections_closed_total{reason=bad-length}": "1",
        "stale_points": "2",
        "reloads_total{result=success}": "1", "reloads_total{result=failure}": "1",
        "commit_duration_seconds_count": "1", "mqtt_connected": "1"}.items()
    assert "127.0.0" not in text

    manual = (PROJECT / "docs/page.md").read_text()
    assert [name for name in re.findall(r"# TYPE modbusd_(\S+)", text)
            if f"`{name}`" not in manual] == []
    assert "modbusd_stale_points 2" in run("curl", "--unix-socket", daemon.socket,
                                           "http://localhost/metrics").stdout


def test_a_devices_counts_follow_its_name_through_a_reload(serve, http, web_port):
    config = http(None) + """devices = (
        { name = "a"; unit_id = %d; coils = ( { address = 0; } ); },
        { name = "b"; unit_id = %d; coils = ( { address = 0; } ); } );"""
    daemon = serve(config % (1, 2))
    for unit in 1, 1, 2:
        daemon.connect().ask("01 0000 0001", unit)

    assert daemon.reload(config % (2, 7))[0] == 200

    text = fetch(web_port, "/metrics", Host="LOCALHOST").text
    assert re.findall(r'device="(.)",function="1"} (.)', text) == [("a", "2"), ("b", "1")]
