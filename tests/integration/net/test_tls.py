"""Modbus/TCP Security."""

import contextlib
import re
import socket
import ssl
import threading

import pytest

from certificates import Authority, SecureClient, secure, utf8_string
from harness import FIVE, PROJECT, RELEASE, WIDE, Client, frame, holding, run, wait_until
from traffic import ALL, READ_ALL, numbered, tls_hello

ROLES = """access = ( { role = "Operator"; allow = "write"; }, { role = "%s"; allow = "write"; },
                      { allow = "read"; } );""" % ("ä" * 100)
VERSIONS = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3]


@pytest.fixture
def ca(tmp_path):
    authority = Authority(tmp_path / "plant")
    authority.issue("server")
    authority.revoke()
    return authority


@pytest.fixture
def listen(ca, port):
    def listen(**files):
        files = {"certificate": "server.pem", "private_key": "server.key", "client_ca": "ca.pem",
                 "crl": "crl.pem", **files}
        keys = "".join(f'{key} = "{ca.folder / name}"; ' for key, name in files.items() if name)
        return f'listen = ( {{ address = "127.0.0.1"; port = {port}; protocol = "tls"; {keys}}} );'
    return listen


@pytest.fixture
def daemon(serve, listen):
    return serve(listen() + ROLES + WIDE, listen=None)


def gets_in(daemon, context, **options):
    try:
        with secure(daemon.connect(), context, **options) as client:
            return client.is_served()
    except (ssl.SSLError, ConnectionError):
        return False


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("roles, options, writes", [
    (["Operator"], {}, True), (["Operator"], {"critical": True}, True), (["ä" * 100], {}, True),
    ([], {}, False), (["operator"], {}, False), (["Operator "], {}, False),
    (["Operato"], {}, False), (["Operators"], {}, False), (["Viewer,Operator"], {}, False)])
def test_the_role_decides(daemon, ca, version, roles, options, writes):
    client = secure(daemon.connect(), ca.client("plc", *roles, version=version, **options))

    assert client.registers(0) == [7]
    assert client.ask("06 0000 0001") == ("06 00 00 00 01" if writes else "86 01")
    assert daemon.api().get("/v1/clients")["clients"][0].get("role") == next(iter(roles), None)


@pytest.mark.parametrize("roles", [
    ["Operator", "Operator"], ["Viewer", "Operator"], ["Operator\0"], [""], [b""], [b"Operator"],
    [b"\x13\x08Operator"], [b"\x0C\x81\x08Operator"], [b"\x0C\x09Operator"], [b"\x0C\x02\xC0\x80"],
    [utf8_string("Operator") + b"\0"]], ids=repr)
def test_a_malformed_or_repeated_role_is_refused(daemon, ca, roles):
    assert not gets_in(daemon, ca.client("plc", *roles))
    daemon.wait_log("its role extension is malformed or repeated")


@pytest.mark.parametrize("version", VERSIONS)
def test_certificates_that_are_refused_and_why(daemon, ca, tmp_path, version):
    revoked = ca.client("revoked", "Operator", version=version)
    ca.revoke("revoked")
    daemon.say("reload")

    for context, said in [
        (ca.client(None, version=version), "the client sent no certificate"),
        (Authority(tmp_path / "foreign").client("plc", version=version), "from an unknown CA"),
        (ca.client("old", valid_days=-1, version=version), "certificate has expired"),
        (revoked, "certificate revoked"),
    ]:
        assert not gets_in(daemon, context)
        daemon.wait_log(f"closed in the TLS handshake: .*{said}")
    daemon.wait_status(requests=0, connections=0)


def test_plain_modbus_at_the_tls_port(daemon):
    assert not daemon.connect().is_served()
    daemon.wait_log("is it set to plain Modbus TCP")


def s_client(daemon, ca, *options):
    ca.issue("plc", "Operator")
    return run("openssl", "s_client", "-connect", f"127.0.0.1:{daemon.port}", "-cert", "plc.pem",
               "-key", "plc.key", "-CAfile", "ca.pem", *options, cwd=ca.folder, input="",
               errors="replace")


@pytest.mark.parametrize("kind", ["RSA", "ECDSA"])
def test_the_mandatory_suites_and_none_that_are_weak(serve, listen, ca, kind):
    ca.issue("server", use_rsa=kind == "RSA")
    daemon = serve(listen() + FIVE, listen=None)
    suite = f"ECDHE-{kind}-AES128-GCM-SHA256"

    result = s_client(daemon, ca, "-tls1_2", "-cipher", suite, "-groups", "P-256", "-showcerts")

    assert f"Cipher is {suite}" in result.stdout and "Verify return code: 0" in result.stdout
    assert result.stdout.count("BEGIN CERTIFICATE") == 2
    assert "Secure Renegotiation IS supported" in result.stdout
    weak = s_client(daemon, ca, "-tls1_2", "-cipher", "eNULL:SHA1:SHA256:SHA384:kRSA:@SECLEVEL=0")
    assert "Cipher is (NONE)" in weak.stdout
    daemon.wait_log("no shared cipher")


def test_tls_1_1_is_refused(daemon, ca):
    assert s_client(daemon, ca, "-tls1_1", "-cipher", "ALL:@SECLEVEL=0").returncode != 0
    daemon.wait_log("older than 1.2")


def test_maximum_fragment_length(daemon, ca):
    said = s_client(daemon, ca, "-tls1_2", "-maxfraglen", 512, "-tlsextdebug", "-msg").stdout

    assert 'TLS server extension "max fragment length"' in said
    sizes = re.findall(r"<<< .*RecordHeader.*\n +.. .. .. (..) (..)", said)
    assert max(int(high + low, 16) for high, low in sizes) == 512


@pytest.mark.parametrize("version", VERSIONS)
def test_resumption_keeps_the_role_until_the_certificate_is_revoked(daemon, ca, version):
    context = ca.client("plc", "Operator", version=version)
    bystander = secure(daemon.connect(), ca.client("scada"))
    with secure(daemon.connect(), context) as first:
        assert first.is_served()
        session = first.session

    resumed = secure(daemon.connect(), context, session)
    assert resumed.ask("06 0000 0001") == "06 00 00 00 01" and resumed.session_reused
    session = resumed.session
    daemon.say("reload")
    assert resumed.is_served()

    ca.revoke("plc")
    daemon.say("reload")

    assert resumed.take_rest() == b"" and bystander.is_served()
    assert not gets_in(daemon, context, session=session)
    daemon.wait_log("closed: the client's certificate is refused: certificate revoked")


@pytest.mark.parametrize("revoked", [[], ["plc"]])
def test_a_handshake_that_began_before_a_reload_is_judged_by_the_new_crl(daemon, ca, revoked):
    context, client = ca.client("plc"), daemon.connect()
    wait_until(lambda: daemon.borrow_socket(client.getsockname()), "the accept").close()

    ca.revoke(*revoked)
    daemon.say("reload")

    assert secure(client, context).is_served() == (not revoked)


def test_clients_that_connect_during_a_reload_are_judged_by_its_crl(serve, listen, ca, disk, start):
    daemon = serve(listen() + holding("address = 0; retain = true;"), listen=None, env=disk.env)
    contexts = [ca.client("plc"), ca.client("scada")]
    writer = secure(daemon.connect(), contexts[0])
    ca.revoke("scada")
    (ca.folder / "server.key").chmod(0o644)

    with disk.set_to("hold"):
        writer.sendall(frame("06 0000 0001"))
        disk.wait_for_a_held_sync()
        reload = start(daemon.ctl_command("reload"))
        daemon.wait_log("every user can read")
        clients = [secure(daemon.connect(), context) for context in contexts]
        assert [client.is_served() for client in clients] == [True, True]

    assert reload.wait() == 0
    assert [client.is_served() for client in clients] == [True, False]


def test_a_reload_that_fails_revokes_nobody(daemon, listen, ca):
    client = secure(daemon.connect(), ca.client("plc"))
    assert client.is_served()
    ca.revoke("plc")

    with socket.create_server(("127.0.0.1", 0)) as taken:
        entry = f'{{ address = "127.0.0.1"; port = {taken.getsockname()[1]}; }},'
        status, _ = daemon.reload(listen().replace("(", f"( {entry}", 1) + FIVE)
    assert status != 200 and client.is_served()

    ca.revoke()
    assert daemon.reload(listen() + FIVE)[0] == 200 and client.is_served()


def test_the_loop_checks_no_certificates_at_a_reload(serve, listen, ca):
    """By the share of processor time, which the machine's load doesn't change."""
    def spent():
        return {task.name: int((task / "schedstat").read_text().split()[0])
                for task in daemon.proc("task").iterdir()}

    context = ca.client("plc")
    ca.serials |= {number: number for number in range(1, 20000)}
    ca.revoke(*range(1, 20000))
    daemon = serve(listen() + FIVE, listen=None, build=RELEASE)
    clients = [secure(daemon.connect(), context) for _ in range(100)]
    assert all(client.is_served() for client in clients)
    before = spent()

    daemon.say("reload")

    used = {task: time - before.get(task, 0) for task, time in spent().items()}
    assert used[str(daemon.pid)] < sum(used.values()) / 4
    assert all(client.is_served() for client in clients)


def test_a_client_of_an_intermediate_ca_outlasts_a_reload(serve, listen, ca, tmp_path):
    daemon = serve(listen(crl=None) + ROLES + FIVE, listen=None)
    client = secure(daemon.connect(), Authority(tmp_path / "line", ca).client("plc", "Operator"))
    assert client.is_served()

    daemon.say("reload")

    assert client.ask("06 0000 0001") == "06 00 00 00 01"


def test_a_reload_takes_a_new_certificate_and_survives_a_bad_one(daemon, ca):
    def shown():
        with secure(daemon.connect(), ca.client("plc")) as client:
            return ssl.DER_cert_to_PEM_cert(client.getpeercert(binary_form=True))

    ca.issue("server")
    daemon.say("reload")
    renewed = (ca.folder / "server.pem").read_text()
    assert shown() == renewed

    (ca.folder / "server.pem").write_text("rubbish")
    assert "no certificate in PEM form" in daemon.ctl("reload").stderr
    assert shown() == renewed


@pytest.mark.parametrize("files, said", [
    ({"private_key": "other.key"}, "the key does not match the certificate"),
    ({"private_key": "rsa.key"}, "the key does not match the certificate"),
    ({"private_key": "server.pem"}, "no key in PEM form"),
    ({"certificate": "absent.pem"}, "No such file or directory"),
    ({"certificate": "."}, "not a regular file"),
    ({"client_ca": "server.key"}, "no certificate in PEM form"),
    ({"crl": "ca.pem"}, "no CRL in PEM form"),
])
def test_a_file_that_cannot_be_used(errors, listen, ca, files, said):
    ca.issue("other")
    ca.issue("rsa", use_rsa=True)

    error, = errors(listen(**files) + FIVE)

    assert error.startswith(f"main.conf:1: found {next(iter(files))} = ") and said in error


def test_an_open_key_and_an_expired_certificate_are_warnings(check, listen, ca):
    (ca.folder / "server.key").chmod(0o644)
    assert "warning: found that every user can read" in check(listen() + FIVE).stderr

    ca.issue("server", valid_days=-1)
    (ca.folder / "server.key").chmod(0o644)
    said = check(listen() + FIVE).stderr
    assert "server.pem has expired" in said and "every user can read" in said


@pytest.mark.parametrize("dates, said", [((-9, -1), "has expired"), ((1, 9), "is not valid yet")])
def test_a_crl_that_locks_everyone_out_is_a_warning(daemon, check, listen, ca, dates, said):
    ca.revoke(dates=dates)

    assert f"crl.pem {said}" in check(listen() + FIVE).stderr
    assert f"crl.pem {said}" in daemon.ctl("reload").stderr
    assert not gets_in(daemon, ca.client("plc"))


@pytest.mark.parametrize("lists, said", [
    (["line", "root"], None), (["old root", "line", "root"], None),
    (["line", "old root"], "has expired"), (["old root", "line"], "has expired"),
    (["old line", "root"], "has expired"), (["root", "old line"], "has expired"),
    (["line"], "lacks the list of a CA"), (["root"], "lacks the list of a CA"),
    (["namesake"], "is from no CA")], ids=str)
def test_several_crls_get_a_warning_just_if_they_lock_clients_out(serve, listen, ca, tmp_path,
                                                                  lists, said):
    line = Authority(tmp_path / "line", ca)
    texts = {"root": ca.revoke(), "old root": ca.revoke(dates=(-9, -1)), "line": line.revoke(),
             "old line": line.revoke(dates=(-9, -1)),
             "namesake": Authority(line.folder / "plant").revoke()}
    (ca.folder / "crl.pem").write_text("".join(texts[name] for name in lists))
    (ca.folder / "both.pem").write_bytes((ca.folder / "ca.pem").read_bytes() + line.chain)

    daemon = serve(listen(client_ca="both.pem") + FIVE, listen=None)

    assert f"crl.pem {said}" in daemon.log if said else "crl.pem" not in daemon.log
    assert gets_in(daemon, line.client("plc")) == (not said)


def test_an_expired_ca_is_a_warning(check, listen, tmp_path):
    old = Authority(tmp_path / "old", valid_days=-1)

    said = check(listen(client_ca=old.folder / "ca.pem", crl=None) + FIVE).stderr

    assert "ca.pem holds a CA that has expired" in said


def test_files_of_the_wrong_ca_are_warnings(serve, listen, ca, tmp_path):
    line = Authority(tmp_path / "line", ca)

    daemon = serve(listen(client_ca=line.folder / "ca.pem") + FIVE, listen=None)

    daemon.wait_log("ca.pem holds no root CA")
    daemon.wait_log("crl.pem is from no CA in client_ca")
    assert not gets_in(daemon, line.client("plc"))
    daemon.wait_log("client_ca has its CA, but not the root")


def test_a_port_that_turns_to_tls_closes_its_plain_clients(serve, listen, ca, port):
    daemon = serve(f'listen = ( {{ address = "127.0.0.1"; port = {port}; }} );' + FIVE, listen=None)
    plain = daemon.connect()
    assert plain.is_served()

    (daemon.folder / "modbusd.conf").write_text(listen() + FIVE)
    daemon.say("reload")

    assert not plain.is_served() and gets_in(daemon, ca.client("plc"))
    daemon.wait_log("its port now takes only .tls.")


def test_a_role_that_is_allowed_nothing_is_evicted_first(serve, listen, ca):
    daemon = serve(listen() + FIVE + """limits = { max_connections = 2; };
                   access = ( { role = "Viewer"; allow = "read"; } );""", listen=None)
    first = secure(daemon.connect(), ca.client("first", "Viewer"))
    assert first.is_served()
    denied = secure(daemon.connect(), ca.client("denied", "viewer"))
    assert denied.ask("03 0000 0001") == "83 01"
    daemon.wait_log('no access rule matches .*; its role is "viewer"')

    second = secure(daemon.connect(), ca.client("second", "Viewer"))

    assert second.is_served() and denied.take_rest() == b""
    assert not gets_in(daemon, ca.client("denied", "viewer"))
    assert first.is_served() and second.is_served()


def test_a_long_pipeline_to_a_slow_reader(daemon, ca):
    client = secure(daemon.connect(window=65536), ca.client("plc"))

    client.sendall(numbered(READ_ALL, 4000) + bytes(6))

    assert client.take_rest() == numbered(ALL, 4000)


def test_a_pipeline_of_retained_writes(serve, listen, ca):
    daemon = serve(listen() + holding("address = 0; retain = true;"), listen=None)
    client = secure(daemon.connect(), ca.client("plc"))
    requests = b"".join(frame(f"06 0000 {value:04X}") for value in range(300))

    client.sendall(requests)

    assert client.take(len(requests)) == requests


def test_a_handshake_has_a_deadline(serve, listen):
    daemon = serve(listen() + "limits = { frame_timeout = 0.2; };" + FIVE, listen=None)
    silent, halfway = daemon.connect(), daemon.connect()

    halfway.sendall(tls_hello()[:50])

    assert silent.take_rest() == halfway.take_rest() == b""
    daemon.wait_log("it took too long")


def test_a_flood_of_handshakes_takes_nothing_from_connected_clients(serve, listen, ca):
    daemon = serve(listen() + "limits = { max_connections = 2; frame_timeout = 60; };" + FIVE,
                   listen=None)
    plc, late = secure(daemon.connect(), ca.client("plc")), daemon.connect()
    assert plc.is_served()
    descriptors = daemon.count_descriptors()
    hello = tls_hello()

    def flood():
        for _ in range(400):
            with contextlib.suppress(ConnectionError):
                daemon.connect(source="127.0.0.9").sendall(hello)

    flooder = threading.Thread(target=flood)
    flooder.start()
    while flooder.is_alive():
        assert plc.registers(0) == [11]

    assert secure(late, ca.client("late")).is_served() and plc.is_served()
    daemon.wait_log("too many handshakes")
    wait_until(lambda: daemon.count_descriptors() <= descriptors + 128)


def test_the_recipe(private_network, serve, check, listen, tmp_path):
    page = (PROJECT / "docs/security.md").read_text()
    make, revoke = re.findall(r"```sh\n(.*?)```", page, re.S)
    (tmp_path / "d0").mkdir()
    run("sh", "-ec", make, cwd=tmp_path / "d0", check=True)
    daemon = serve(re.search(r"```conf\n(.*?)```", page, re.S)[1] + FIVE, listen=None)

    def connect(name):
        context = ssl.create_default_context(cafile=daemon.folder / "ca.pem")
        context.load_cert_chain(daemon.folder / f"{name}.pem", daemon.folder / f"{name}.key")
        context.sslsocket_class = SecureClient
        return context.wrap_socket(Client(802), server_hostname="127.0.0.1")

    plc, scada = connect("plc"), connect("scada")
    assert [plc.ask("06 0000 0001")[:2], scada.ask("06 0000 0002"), scada.registers(0)] == [
        "06", "86 01", [1]]
    assert "(TLS, Viewer)" in daemon.say("clients") and "warning" not in daemon.log
    swapped = listen(certificate=daemon.folder / "plc.pem", private_key=daemon.folder / "plc.key")
    assert "plc.pem is not for a server" in check(swapped + FIVE).stderr

    run("sh", "-ec", revoke, cwd=daemon.folder, check=True)
    daemon.say("reload")
    assert plc.is_served() and not scada.is_served()
