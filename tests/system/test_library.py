"""libnamepool's lookups, through the daemon and through an engine of its own."""

import collections
import contextlib
import os
import signal
import socket
import struct
import threading
from pathlib import Path

import pytest

from harness import Records, Signing, Zone, eventually, promptly
from harness.library import Dnssec, Flag, Program, Status

pytestmark = pytest.mark.daemon

ZONE = r"""
    www 300 A 192.0.2.1
    www 200 AAAA 2001:db8::1
    four A 192.0.2.4
    alias 100 CNAME middle
    middle CNAME www
    dangling CNAME nowhere
    odd\.\000 CNAME www
    @ MX 10 mail
    @ TXT "v=spf1 " "" "a\000b"
    @ CAA 128 issue "ca.example.net"
    @ NAPTR 10 20 "s" "SIP+D2U" "!a!b!" _sip._udp
    @ TLSA 3 1 2 00ff10
    @ HTTPS 1 . alpn=h2,h3 port=8443 ipv4hint=192.0.2.1 ech=AQID ipv6hint=2001:db8::1 key99=x
    @ SVCB 0 pool
    @ TYPE4242 \# 3 010203
    _sip._udp SRV 20 0 5062 four
    _sip._udp SRV 10 5 5060 www
    _sip._udp SRV 30 0 5063 nowhere
    _none._udp SRV 0 0 0 .
    _lost._udp SRV 0 0 1 nowhere
"""
TYPED = {
    "www A": ("192.0.2.1",),
    "www AAAA": ("2001:db8::1",),
    "alias CNAME": ("middle.example.com.",),
    "@ NS": ("ns1.example.com.",),
    "@ SOA": ("ns1.example.com.", "admin.example.com.", 1, 3600, 600, 86400, 300),
    "@ MX": (10, "mail.example.com."),
    "@ TXT": (b"v=spf1 a\0b", b"v=spf1 ", b"", b"a\0b"),
    "@ CAA": (128, "issue", b"ca.example.net"),
    "@ NAPTR": (10, 20, b"s", b"SIP+D2U", b"!a!b!", "_sip._udp.example.com."),
    "@ TLSA": (3, 1, 2, b"\x00\xff\x10"),
    "_lost._udp SRV": (0, 0, 1, "nowhere.example.com."),
    "@ SVCB": (0, "pool.example.com.", -1, [], [], b"", {}),
    "@ HTTPS": (1, ".", 8443, [b"h2", b"h3"], ["192.0.2.1", "2001:db8::1"], b"\1\2\3", {
        1: b"\2h2\2h3", 3: b"\x20\xfb", 4: b"\xc0\0\2\1", 5: b"\1\2\3",
        6: socket.inet_pton(socket.AF_INET6, "2001:db8::1"), 99: b"x"}),
    "@ TYPE4242": (),
}
WWW = "www.example.com A 192.0.2.1"
QUESTION, CANCEL, COUNTERS = 4, 5, 3
DONE, WORKING, UNSUPPORTED, DECLINED = range(4)


@pytest.fixture
def program(host, cleanup):
    started = Program(host.folder("program"))
    cleanup.callback(started.stop)
    return started


@pytest.fixture(params=["connect", "embed"])
def resolver(request, program, namepoold):
    """resolver(**settings): these go to the daemon, or to the embedded engine."""
    def open_resolver(search=None, ndots=None, **settings):
        if request.param == "connect":
            settings = {"socket": namepoold(listen="none", **settings).socket}
        return program.open(request.param, search=search, ndots=ndots, **settings)

    return open_resolver


@pytest.fixture
def authority(nsd):
    reverse = Zone("2.0.192.in-addr.arpa", "1 PTR www.example.com.", ["127.0.0.53"])
    return nsd(Zone("example.com", ZONE, ["127.0.0.53"]), reverse)


def fields(result):
    return [record["as"] for record in result["records"]]


def ips(result):
    return [endpoint[0] for endpoint in result["endpoints"]]


def freeze(pid):
    os.kill(pid, signal.SIGSTOP)
    os.waitid(os.P_PID, pid, os.WSTOPPED)


def unless_dead(text):
    """A handler that never answers names under dead.example.com."""
    return lambda query: None if query.name.endswith("dead.example.com.") else Records(text)(query)


def test_every_type_is_decoded(resolver, authority):
    library = resolver(upstream=authority)
    for question, expected in TYPED.items():
        label, rdtype = question.split()
        name = f"{label}.example.com.".removeprefix("@.")
        result = library.call("query", name, rdtype)
        assert (result["status"], result["rcode"], result["reason"]) == (Status.OK, 0, ""), question
        assert fields(result) == [expected]
        assert result["records"][0]["owner"] == name
    assert result["records"][0]["data"] == b"\1\2\3"
    assert result["records"][0]["type"] == 4242


def test_aliases_denials_and_bad_arguments(resolver, authority):
    library = resolver(upstream=authority)
    result = library.call("query", "alias.example.com", "A")
    assert [(alias["owner"], *alias["as"]) for alias in result["aliases"]] == [
        ("alias.example.com.", "middle.example.com."), ("middle.example.com.", "www.example.com.")]
    assert (result["name"], result["canonical_name"]) == ("alias.example.com.", "www.example.com.")
    assert 70 < result["ttl"] <= 100 and 270 < result["records"][0]["ttl"] <= 300
    assert (result["dnssec"], result["extended_error"]) == (Dnssec.INSECURE, -1)
    odd = r"odd\.\000.example.com."
    assert library.call("query", odd, "A")["aliases"][0]["owner"] == odd

    result = library.call("query", "dangling.example.com", "A")
    assert (result["status"], result["rcode"]) == (Status.NO_NAME, 3)
    assert result["canonical_name"] == "nowhere.example.com." and 270 < result["ttl"] <= 300
    result = library.call("query", "www.example.com", "MX")
    assert (result["status"], result["rcode"], result["records"]) == (Status.NO_DATA, 0, [])
    result = library.call("query", "www.example.org", "A")
    assert (result["status"], result["rcode"]) == (Status.FAILED, 5) and result["reason"]

    for name, rdtype, flags in [("", 1, 0), ("a..b", 1, 0), ("a" * 64, 1, 0), ("a." * 5000, 1, 0),
                                ("a", 0, 0), ("a", "AXFR", 0), ("a", 1, 1 << 20), ("a", 1, 3)]:
        result = library.call("query", name, rdtype, flags)
        assert (result["status"], result["rcode"]) == (Status.INVALID, -1) and result["reason"]


def test_each_call_blocks_or_not(resolver, authority):
    library = resolver(upstream=authority)
    requests = [("query", "example.com", "MX"), ("addresses", "alias.example.com", 443),
                ("reverse", "::ffff:192.0.2.1"), ("service", "_sip._udp.example.com")]
    tickets = [library.start(*request) for request in requests]
    blocking = [library.call(*request) for request in requests]
    results = library.wait(4)
    for mail, host, pointer, service in blocking, [results[ticket] for ticket in tickets]:
        assert fields(mail) == [TYPED["@ MX"]]
        assert sorted(host["endpoints"]) == [("192.0.2.1", 443, "alias.example.com."),
                                             ("2001:db8::1", 443, "alias.example.com.")]
        assert fields(pointer) == [("www.example.com.",)]
        assert [endpoint[1:] for endpoint in service["endpoints"]] == [
            (5060, "www.example.com."), (5060, "www.example.com."), (5062, "four.example.com.")]
        assert [(srv[0], srv[4]["status"]) for srv in fields(service)] == [
            (10, Status.OK), (20, Status.OK), (30, Status.NO_NAME)]


def test_addresses_by_family_route_and_number(resolver, authority, host):
    host.add_address("192.0.2.1")
    library = resolver(upstream=authority)
    assert ips(library.call("addresses", "www.example.com")) == ["192.0.2.1", "2001:db8::1"]
    assert ips(library.call("addresses", "www.example.com", 0, Flag.NO_IPV4)) == ["2001:db8::1"]
    assert ips(library.call("addresses", "www.example.com", 0, Flag.NO_IPV6)) == ["192.0.2.1"]
    assert library.call("addresses", "four.example.com", 0, Flag.NO_IPV4)["status"] == \
        Status.NO_DATA
    assert library.call("addresses", "::2", 80)["endpoints"] == [("::2", 80, "::2")]
    assert library.call("addresses", "::2", 80, Flag.NO_IPV6)["status"] == Status.NO_DATA
    assert library.call("addresses", "192.0.2.9:80")["status"] == Status.INVALID
    for name in "_none._udp", "_lost._udp":
        result = library.call("service", f"{name}.example.com")
        assert (result["status"], len(result["records"])) == (Status.NO_DATA, 1)

    host.add_address("2001:db8::1")
    eventually(lambda: ips(library.call("addresses", "www.example.com"))[0] == "2001:db8::1")


def test_equal_addresses_and_weighted_targets_take_turns(resolver, mock):
    library = resolver(upstream=mock("""
        pair.example.com A 192.0.2.1
        pair.example.com A 192.0.2.2
        _s._tcp.example.com SRV 1 1 1 pair.example.com
        _s._tcp.example.com SRV 1 1 2 pair.example.com"""))
    assert {ips(library.call("addresses", "pair.example.com"))[0] for _ in range(40)} == {
        "192.0.2.1", "192.0.2.2"}
    assert {fields(library.call("service", "_s._tcp.example.com"))[0][2] for _ in range(40)} == {
        1, 2}


def test_search_list_comes_after_hosts(resolver, mock, host):
    host.write_etc("resolv.conf", "search a.example b.example\noptions ndots:2\n")
    host.write_etc("hosts", "192.0.2.7 printer\n")
    server = mock("""
        db.a.example TXT empty
        db.b.example A 192.0.2.2
        printer.a.example A 192.0.2.8
        one.dot A 192.0.2.3
        one.dot.b.example A 192.0.2.4""")
    library = resolver(upstream=server)
    assert ips(library.call("addresses", "printer")) == ["192.0.2.7"]
    assert fields(library.call("reverse", "192.0.2.7")) == [("printer.",)]
    assert not server.take()
    assert ips(library.call("addresses", "printer", 0, Flag.NO_HOSTS)) == ["192.0.2.8"]
    assert library.call("addresses", "db")["name"] == "db.b.example."
    assert ips(library.call("addresses", "one.dot")) == ["192.0.2.4"]
    assert ips(library.call("addresses", "one.dot.")) == ["192.0.2.3"]
    assert library.call("query", "db", "A")["status"] == Status.NO_NAME
    assert fields(library.call("query", "db", "A", Flag.SEARCH)) == [("192.0.2.2",)]
    assert library.call("query", "db", "MX", Flag.SEARCH)["status"] == Status.NO_DATA
    result = library.call("addresses", "nothing")
    assert (result["status"], result["name"]) == (Status.NO_NAME, "nothing.")

    own = resolver(upstream=server, search="b.example", ndots=1)
    assert ips(own.call("addresses", "one.dot")) == ["192.0.2.3"]
    assert own.call("query", "db", "TXT", Flag.SEARCH)["name"] == "db.b.example."


def test_dnssec_status(resolver, lab):
    forged = Signing(tamper=lambda text: text.replace("192.0.2.1", "192.0.2.66"))
    world = lab(Zone(".", signing=Signing()), Zone("plain", "www A 192.0.2.1"),
                Zone("signed", "www A 192.0.2.1\nout CNAME www.plain.", signing=Signing()),
                Zone("forged", "www A 192.0.2.1", signing=forged))
    library = resolver(**world.settings)
    for name, status, dnssec in [("www.signed", Status.OK, Dnssec.SECURE),
                                 ("no.signed", Status.NO_NAME, Dnssec.SECURE),
                                 ("out.signed", Status.OK, Dnssec.INSECURE),
                                 ("www.forged", Status.FAILED, Dnssec.BOGUS)]:
        result = library.call("addresses", name)
        assert (result["status"], result["dnssec"]) == (status, dnssec), name
    assert (result["rcode"], result["extended_error"], result["endpoints"]) == (2, 6, [])
    assert "forged" in result["reason"]
    result = library.call("addresses", "www.forged", 0, Flag.UNCHECKED)
    assert (ips(result), result["dnssec"]) == (["192.0.2.66"], Dnssec.UNKNOWN)


def test_malformed_data_stays_raw(resolver, mock):
    def broken_txt(query):
        return query.reply('example.com TXT "abc"').to_wire().replace(b"\3abc", b"\7abc")

    [record] = resolver(upstream=mock(broken_txt)).call("query", "example.com", "TXT")["records"]
    assert (record["data"], record["as"]) == (b"\7abc", ())


def test_timeouts_cancellation_and_closing(resolver, mock):
    server = mock(unless_dead(WWW + """
        _s._tcp.example.com SRV 1 0 1 dead.example.com
        _s._tcp.example.com SRV 2 0 2 www.example.com"""))
    library = resolver(upstream=server)
    doomed, left = (library.start("addresses", f"{name}.dead.example.com") for name in "ab")
    service = library.start("service", "_s._tcp.example.com")
    server.wait_for("dead.example.com")
    with promptly():
        assert ips(library.call("addresses", "www.example.com")) == ["192.0.2.1"]
        result = library.call("query", "c.dead.example.com", "A", timeout=50)
        assert (result["status"], result["name"]) == (Status.TIMED_OUT, "c.dead.example.com.")
        assert library.command("cancel", doomed) == [1]
        assert library.wait()[doomed]["status"] == Status.CANCELLED
    assert library.command("cancel", doomed) == [0]

    partial = library.call("service", "_s._tcp.example.com", timeout=1000)
    assert (partial["status"], ips(partial)) == (Status.OK, ["192.0.2.1"])
    assert fields(partial)[0][4]["status"] == Status.TIMED_OUT
    with promptly():
        assert {ticket: result["status"] for ticket, result in library.close().items()} == {
            left: Status.CANCELLED, service: Status.CANCELLED}


def test_silence_about_ipv6_is_not_waited_out(resolver, mock):
    library = resolver(upstream=mock(lambda query: Records(WWW)(query) if query.type == "A"
                                     else None))
    with promptly():
        result = library.call("addresses", "www.example.com")
    assert ips(result) == ["192.0.2.1"] and result["ttl"] <= 5


def test_more_requests_than_run_at_once(resolver, mock):
    asked, records = threading.Event(), Records("*.example.com A 192.0.2.1")
    library = resolver(upstream=mock(lambda query: records(query) if asked.wait(30) else None))
    names = {ticket: name for name in (f"{number}.example.com." for number in range(10))
             for ticket in library.start_many(220, "query", name, "A")}
    asked.set()
    assert {ticket: result["records"][0]["owner"]
            for ticket, result in library.wait(len(names)).items()} == names


def test_embedded_servers_change_for_one_resolver(program, mock, host):
    old, new = mock(WWW), mock("www.example.com A 192.0.2.2")
    changing, steady = (program.open("embed", upstream=old) for _ in range(2))

    def seen():
        return [ips(each.call("addresses", "www.example.com"))[0] for each in (changing, steady)]

    assert seen() == ["192.0.2.1", "192.0.2.1"]
    assert changing.command("servers", new) == [Status.OK, ""]
    assert seen() == ["192.0.2.2", "192.0.2.1"]
    status, error = changing.command("servers", old, "nonsense")
    assert status == Status.INVALID and error.startswith('upstream: bad value "nonsense"')
    assert seen() == ["192.0.2.2", "192.0.2.1"]
    assert changing.command("servers") == [Status.OK, ""]
    assert seen() == ["192.0.2.1", "192.0.2.1"]

    changing.command("servers", silent := mock())
    ticket = changing.start("query", "www.example.com", "A")
    silent.wait_for("www.example.com")
    changing.command("servers", new)
    assert fields(changing.wait()[ticket]) == [("192.0.2.2",)]
    assert program.open("connect").command("servers", new)[0] == Status.INVALID


def test_embedded_engine_follows_files(program, mock, host):
    host.write_etc("resolv.conf", f"nameserver {mock(WWW)}\n")
    library = program.open("embed")
    assert ips(library.call("addresses", "www.example.com")) == ["192.0.2.1"]
    host.write_etc("resolv.conf", f"nameserver {mock('www.example.com A 192.0.2.2')}\n")
    eventually(lambda: ips(library.call("addresses", "www.example.com")) == ["192.0.2.2"])
    host.write_etc("hosts", "192.0.2.3 www.example.com\n")
    eventually(lambda: ips(library.call("addresses", "www.example.com")) == ["192.0.2.3"])


def test_embedded_engine_is_a_quiet_guest(program, lab, host):
    def traces():
        status = Path(f"/proc/{program.pid}/status").read_text().splitlines()
        return ([line for line in status if line.startswith(("SigIgn", "SigBlk", "SigCgt"))],
                sorted(os.listdir(f"/proc/{program.pid}/fd")))

    world = lab(Zone(".", "www A 192.0.2.1", signing=Signing()))
    state, config = host.folder("state"), host.home / "own.conf"
    config.write_text("max-ttl = 7\n")
    host.write_etc("hosts", "not-an-address name\n")
    program.open("connect").close()  # the first thread makes libc install a handler of its own
    before = traces()
    library = program.open("embed", config=config, **world.settings)
    result = library.call("query", "www", "A")
    assert result["dnssec"] == Dnssec.SECURE and result["ttl"] <= 7
    assert traces()[0] == before[0]
    library.close()
    assert (traces(), program.take_log()) == (before, "")

    (state / "trust-anchors").write_text("nonsense\n")
    program.open("embed", state_dir=state, log_level="warning", **world.settings).close()
    log = program.take_log()
    assert "/etc/hosts" in log and "trust-anchors" in log


@pytest.mark.parametrize("how, settings, message", [
    ("embed", {"upstrem": "127.0.0.1"}, 'unknown key "upstrem"; did you mean "upstream"?'),
    ("embed", {"config": "/run/absent"}, "/run/absent"),
    ("embed", {"search": "a..b"}, 'search: "a..b" is not a domain name'),
    ("connect", {"ndots": 16}, "expected 0 to 15"),
    ("connect", {"socket": "/run/" + "x" * 200}, "1 to 107 bytes"),
    ("connect", {"upstream": "127.0.0.1"}, 'unknown key "upstream"'),
])
def test_bad_settings_are_explained(program, how, settings, message):
    with pytest.raises(ValueError) as refusal:
        program.open(how, **settings)
    assert message in str(refusal.value)


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_daemon_comes_and_goes(program, namepoold, mock, ending):
    server = mock()
    library = program.open("connect", socket="/run/late.socket")
    with promptly():
        result = library.call("query", "www.example.com", "A")
    assert result["status"] == Status.NO_DAEMON and "/run/late.socket" in result["reason"]

    daemon = namepoold(upstream=server, socket="/run/late.socket")
    ticket = library.start("query", "www.example.com", "A")
    server.wait_for("www.example.com")
    freeze(program.pid)  # so that a slow restart cannot outlast its patience
    try:
        getattr(daemon, ending)()
        server.handler = WWW
        daemon.start()
    finally:
        os.kill(program.pid, signal.SIGCONT)
    assert fields(library.wait()[ticket]) == [("192.0.2.1",)]

    freeze(daemon.process.pid)
    assert library.call("query", "www.example.com", "A", timeout=50)["status"] == Status.TIMED_OUT
    daemon.process.signal(signal.SIGCONT)
    assert library.call("query", "www.example.com", "A")["status"] == Status.OK
    daemon.stop()
    assert library.call("query", "www.example.com", "A")["status"] == Status.NO_DAEMON


def frame(code, request_id, body=b""):
    return struct.pack("=HHII", 1, code, request_id, len(body)) + body


def question(request_id, name, rdtype=1):
    wire = b"".join(bytes([len(label)]) + label.encode() for label in f"{name}.".split("."))
    return frame(QUESTION, request_id, struct.pack("=HHH", rdtype, 0, len(wire)) + wire)


def read_frame(stream):
    """(code, id, body), passing over signs of life; None at the end."""
    while head := stream.read(12):
        _, code, request_id, size = struct.unpack("=HHII", head)
        body = stream.read(size)
        if code != WORKING:
            return code, request_id, body
    return None


@pytest.fixture
def dial(cleanup):
    def connect(daemon):
        connection = cleanup.enter_context(socket.socket(socket.AF_UNIX))
        connection.connect(str(daemon.socket))
        return connection, cleanup.enter_context(connection.makefile("rb"))

    return connect


def counter(connection, stream, name):
    connection.sendall(frame(COUNTERS, 9999))
    body = read_frame(stream)[2]
    return struct.unpack_from("=Q", body, body.index(name.encode()) + len(name))[0]


@pytest.mark.parametrize("reply", [
    b"", frame(DONE, 0, b"junk"), frame(DONE, 4000), frame(UNSUPPORTED, 0), b"\xff" * 12,
    frame(DONE, 0, struct.pack("=BBHHHIIHBH", 0, 2, 0, 16, 0, 60, 3, 1, 0, 0) + b"\0\1\0")],
    ids=["hangs up", "junk", "wrong id", "too old", "other version", "other type"])
def test_broken_daemon_is_an_error(program, cleanup, reply):
    listener = cleanup.enter_context(socket.create_server("/run/mock", family=socket.AF_UNIX))

    def serve():
        with contextlib.suppress(OSError):
            while True:
                with listener.accept()[0] as connection:
                    connection.recv(4096)
                    connection.sendall(reply)

    (thread := threading.Thread(target=serve, daemon=True)).start()
    library = program.open("connect", socket="/run/mock")
    assert library.call("query", "example.com", "A")["status"] == Status.NO_DAEMON
    library.close()
    listener.shutdown(socket.SHUT_RDWR)
    thread.join()


def test_another_users_socket_is_not_trusted(program, cleanup):
    listener = cleanup.enter_context(socket.socket(socket.AF_UNIX))
    listener.bind("/run/mock")
    if "4294967295" not in Path("/proc/self/uid_map").read_text():
        pytest.skip("needs real root, to listen as another user")
    if (child := os.fork()) == 0:
        os.setuid(4242)
        listener.listen()
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
    library = program.open("connect", socket="/run/mock")
    assert library.call("query", "example.com", "A")["status"] == Status.NO_DAEMON
    with listener.accept()[0] as connection:
        assert connection.recv(1) == b""


def test_socket_cancels_and_refuses(namepoold, mock, dial):
    daemon = namepoold(upstream=mock(unless_dead(WWW)))
    connection, stream = dial(daemon)
    connection.sendall(question(1, "dead.example.com") + question(2, "www.example.com"))
    code, request_id, body = read_frame(stream)
    assert (code, request_id, body[-6:]) == (DONE, 2, b"\0\4\xc0\0\2\1")
    assert counter(connection, stream, "open-lookups") == 1
    connection.sendall(frame(CANCEL, 2) + frame(CANCEL, 1 << 30) + frame(CANCEL, 1)
                       + question(1, "example.com", 252))
    assert [read_frame(stream), read_frame(stream)] == [(DECLINED, 1, b""), (UNSUPPORTED, 1, b"")]
    eventually(lambda: counter(connection, stream, "open-lookups") == 0, timeout=5)

    for malformed in (question(2048, "example.com"), frame(QUESTION, 1, b"\1\0\0\0\2\0\xc0\0"),
                      frame(QUESTION, 1)):
        other, replies = dial(daemon)
        other.sendall(malformed)
        assert read_frame(replies) is None
    dial(daemon)[0].sendall(2 * question(1, "dead.example.com"))
    eventually(lambda: counter(connection, stream, "malformed") == 4)


def test_socket_keeps_to_the_users_limit(program, namepoold, mock, dial):
    daemon = namepoold(upstream=mock(unless_dead(WWW)))
    library = program.open("connect", socket=daemon.socket)
    assert library.call("query", "www.example.com", "A")["status"] == Status.OK
    for _ in range(2):
        dial(daemon)[0].sendall(b"".join(question(n, "dead.example.com") for n in range(2048)))
    watcher = dial(daemon)
    eventually(lambda: counter(*watcher, "open-lookups") == 4096)
    assert library.call("query", "new.example.com", "A")["status"] == Status.BUSY
    assert library.call("query", "www.example.com", "A")["status"] == Status.OK


@pytest.mark.parametrize("ttl", [0, 300])
def test_socket_holds_large_answers_for_a_slow_reader(namepoold, nsd, dial, ttl):
    records = "".join(f'big {ttl} TXT "{number:0250}"\n' for number in range(100))
    daemon = namepoold(upstream=nsd(Zone("example.com", records, ["127.0.0.53"])))
    connection, stream = dial(daemon)
    watcher = dial(daemon)
    connection.sendall(b"".join(question(n, "big.example.com", 16) for n in range(200)))
    eventually(lambda: 0 < counter(*watcher, "open-lookups") < 200)
    replies = [read_frame(stream) for _ in range(200)]
    assert sorted(request_id for _, request_id, _ in replies) == list(range(200))
    assert collections.Counter((code, len(body) > 25000) for code, _, body in replies) == {
        (DONE, True): 200}
