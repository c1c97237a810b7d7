"""Binding, and what is said when it fails."""

import socket

import pytest

from harness import FIVE, Client, modbusd, run


def listening(*entries):
    return "listen = ( %s );" % ", ".join(f"{{ {entry} }}" for entry in entries) + FIVE


def test_ipv4_and_ipv6_listeners_share_one_map(serve, port):
    daemon = serve(listening(f'address = "127.0.0.1"; port = {port};',
                             f'address = "::1"; port = {port}; protocol = "tcp";'), listen=None)

    assert daemon.listeners == [f"127.0.0.1:{port}", f"[::1]:{port}"]
    assert daemon.connect(host="::1").ask("06 0000 0009") == "06 00 00 00 09"
    assert daemon.connect().read(0) == [9]


def test_the_default_is_port_502_on_everything(private_network, serve):
    daemon = serve(listen=None)

    assert daemon.listeners == ["*:502"]
    assert daemon.connect(host="::1").is_served()
    client = daemon.connect(host="127.0.0.5")
    client.sendall(bytes(6))
    daemon.wait_log(f"\n{client.address}: closed")


def test_the_two_wildcards_can_stand_side_by_side(private_network, serve):
    daemon = serve(listening('address = "0.0.0.0";', 'address = "::";'), listen=None)

    assert daemon.listeners == ["0.0.0.0:502", "[::]:502"]
    assert daemon.connect().is_served() and daemon.connect(host="::1").is_served()


def test_listen_flags_replace_the_files_listeners(serve, port):
    daemon = serve(listening(f'address = "127.0.0.1"; port = {port};'), "--listen", "[::1]:0")

    assert [entry.rpartition(":")[0] for entry in daemon.listeners] == ["[::1]", "127.0.0.1"]
    assert daemon.connect(host="::1").is_served()
    with pytest.raises(ConnectionRefusedError):
        Client(port)


@pytest.mark.parametrize("address", ["198.51.100.7", "2001:db8::7"])
def test_an_address_may_appear_after_the_start(private_network, serve, address):
    daemon = serve(listening(f'address = "{address}";'), listen=None)
    assert "does not have that address yet" in daemon.log

    run("ip", "address", "add", address, "dev", "lo", *["nodad"] * (":" in address), check=True)

    assert daemon.connect(host=address).read(0) == [11]


def test_a_restart_can_take_the_port_again_at_once(serve, port):
    for _ in range(2):
        daemon = serve(listen=f"127.0.0.1:{port}")
        assert daemon.connect().is_served()
        daemon.stop()


def test_a_port_in_use(tmp_path):
    (tmp_path / "c").write_text(FIVE)
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        arguments = "-c", tmp_path / "c", "--listen", f"127.0.0.1:{port}"
        result = modbusd(*arguments)
        assert modbusd(*arguments, "--check").returncode == 0

    assert result.returncode == 1
    assert f"cannot listen on 127.0.0.1:{port}: Address already in use" in result.stderr
    assert f"ss -tlnp 'sport = :{port}'" in result.stderr


def test_a_privileged_port(private_network, serve):
    daemon = serve(listen=None, wait=False, wrapper=["setpriv", "--bounding-set=-net_bind_service"])

    assert daemon.process.wait() == 1
    assert "cannot listen on *:502: Permission denied" in daemon.log
    assert "CAP_NET_BIND_SERVICE" in daemon.log and "--listen 127.0.0.1:5020" in daemon.log
