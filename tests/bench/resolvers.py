"""How to start each resolver under test.

Each listens on 127.0.0.1:53 with a cache that holds the whole benchmark; the recursors validate.
"""

from collections.abc import Callable
from pathlib import Path

from harness import Lab, built

SOCKET = "/run/namepool.socket"

Command = list[object]


def _write(file: Path, text: str) -> Path:
    file.write_text(text)
    return file


def _anchor(lab: Lab) -> str:
    """The data of the root's DS record."""
    return " ".join(lab.anchor.read_text().split()[-4:])


def _leaf_server(lab: Lab) -> str:
    return lab.zone("one.lab").servers[0]


def echo(lab: Lab, home: Path) -> Command:
    return [built("bench-echo")]


def namepool(lab: Lab, home: Path) -> Command:
    return [built("namepoold"), "--config", _write(home / "conf", f"""
        listen = 127.0.0.1:53
        socket = {SOCKET}
        state-dir = {home}
        mode = recurse
        root-hints = {lab.hints}
        trust-anchor-file = {lab.anchor}
        dnssec = yes
        query-loopback = yes
        ipv6 = no
        cache-size = 1G
        workers = 2
    """)]


def unbound(lab: Lab, home: Path) -> Command:
    return ["unbound", "-d", "-c", _write(home / "conf", f"""
        server:
            interface: 127.0.0.1
            username: ""
            chroot: ""
            pidfile: ""
            use-syslog: no
            root-hints: {lab.hints}
            trust-anchor-file: {lab.anchor}
            do-not-query-localhost: no
            do-ip6: no
            msg-cache-size: 512m
            rrset-cache-size: 1g
            so-rcvbuf: 4m
            outgoing-range: 8192
            num-queries-per-thread: 4096
        remote-control:
            control-enable: no
    """)]


def kresd(lab: Lab, home: Path) -> Command:
    return ["kresd", "-n", "-c", _write(home / "conf", f"""
        net.listen('127.0.0.1', 53)
        net.ipv6 = false
        cache.size = 1000*MB
        modules.unload('detect_time_skew')
        modules.unload('priming')
        modules.load('hints')
        hints.root({{['ns1.'] = '{lab.zone(".").servers[0]}'}})
        trust_anchors.remove('.')
        trust_anchors.add('. DS {_anchor(lab)}')
        policy.add(policy.all(policy.FLAGS('ALLOW_LOCAL')))
    """), home]


def pdns(lab: Lab, home: Path) -> Command:
    lua = _write(home / "lua", f"clearTA()\naddTA('.', '{_anchor(lab)}')\n")
    _write(home / "recursor.conf", f"""
        local-address=127.0.0.1
        threads=1
        pdns-distributes-queries=no
        hint-file={lab.hints}
        lua-config-file={lua}
        dnssec=validate
        dont-query=
        security-poll-suffix=
        socket-dir={home}
        disable-syslog=yes
        max-cache-entries=2000000
        max-packetcache-entries=1000000
    """)
    return ["pdns_recursor", f"--config-dir={home}"]


def bind(lab: Lab, home: Path) -> Command:
    fields, _, digest = _anchor(lab).rpartition(" ")
    return ["named", "-f", "-4", "-n", "1", "-c", _write(home / "conf", f"""
        options {{
            directory "{home}";
            listen-on {{ 127.0.0.1; }};
            listen-on-v6 {{ none; }};
            pid-file none;
            session-keyfile none;
            dnssec-validation yes;
            max-cache-size 1g;
        }};
        controls {{ }};
        trust-anchors {{ . static-ds {fields} "{digest}"; }};
        zone "." {{ type hint; file "{lab.hints}"; }};
    """)]


def dnsdist(lab: Lab, home: Path) -> Command:
    return ["dnsdist", "--supervised", "--disable-syslog", "-C", _write(home / "conf", f"""
        setSecurityPollSuffix('')
        setLocal('127.0.0.1:53')
        setUDPMultipleMessagesVectorSize(64)
        newServer({{address='{_leaf_server(lab)}'}}):setUp()
        getPool(''):setCache(newPacketCache(300000))
    """)]


def dnsmasq(lab: Lab, home: Path) -> Command:
    return ["dnsmasq", "-d", "-C", "/dev/null", "-R", "-z", "-a", "127.0.0.1",
            "-S", _leaf_server(lab), "-c", "300000", "-0", "1000"]


RESOLVERS: dict[str, Callable[[Lab, Path], Command]] = {
    each.__name__: each
    for each in (namepool, echo, unbound, kresd, pdns, bind, dnsdist, dnsmasq)
}
