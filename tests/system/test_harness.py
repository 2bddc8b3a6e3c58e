"""The harness itself: other tests mean nothing unless it seals, serves and records."""

import errno
import socket
import time
from pathlib import Path

import dns.flags
import pytest

from harness import Signing, Zone, addresses, ask, rcode, records, relay, run
from harness.host import SEAL


def test_the_host_has_only_loopback_and_no_route_out():
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    assert run("ip", "route").stdout == run("ip", "-6", "route", "show", "default").stdout == ""
    assert list(Path("/run").iterdir()) == [SEAL]


def test_no_server_starts_unsealed(mock):
    SEAL.unlink()
    with pytest.raises(RuntimeError, match="sealed"):
        mock()


def test_glibc_reads_the_tests_own_files(host, mock):
    upstream = mock("www.example.com A 192.0.2.1")
    host.write_etc("resolv.conf", f"nameserver {upstream}\n")
    host.write_etc("hosts", "192.0.2.2 printer\n")
    assert run("getent", "hosts", "printer").stdout.split() == ["192.0.2.2", "printer"]
    assert run("getent", "hosts", "www.example.com").stdout.split()[0] == "192.0.2.1"


def test_unbound_validates_a_signed_lab(lab, unbound):
    world = lab(Zone(".", signing=Signing()), Zone("com", signing=Signing(options=["-n"])),
                Zone("example.com", "www A 192.0.2.1", signing=Signing("ED25519")), record=True)
    reply = unbound(world).ask("www.example.com", dnssec=True)
    assert addresses(reply) == ["192.0.2.1"]
    assert reply.flags & dns.flags.AD
    assert world.relay("example.com").asked("www.example.com", "A")


def test_nsd_can_be_silenced_stopped_and_restarted(nsd):
    server = nsd(Zone("example.com", "www A 192.0.2.1"))
    server.silence()
    with pytest.raises(TimeoutError):
        ask(server, "www.example.com", timeout=0.1)
    server.stop()
    with pytest.raises(OSError) as refusal:
        ask(server, "www.example.com")
    assert refusal.value.errno == errno.ECONNREFUSED
    server.start()
    assert addresses(ask(server, "www.example.com")) == ["192.0.2.1"]


@pytest.mark.parametrize("tcp", [False, True])
def test_a_mock_answers_from_its_records_through_a_relay(mock, tcp):
    front = mock(relay(mock("a.example CNAME b.c.example\n*.c.example A 192.0.2.1")), at="::1")
    assert records(ask(front, "a.example", tcp=tcp)) == [
        "a.example. CNAME b.c.example.", "b.c.example. A 192.0.2.1"]
    assert rcode(ask(front, "b.c.example", "MX", tcp=tcp)) == "NOERROR"
    assert rcode(ask(front, "d.example", tcp=tcp)) == "NXDOMAIN"
    assert [(query.type, query.tcp) for query in front.queries] == [
        ("A", tcp), ("MX", tcp), ("A", tcp)]


def test_the_clock_moves(clock):
    clock.advance(86400)
    assert int(run("date", "+%s", env=clock.environment).stdout) > time.time() + 86000
