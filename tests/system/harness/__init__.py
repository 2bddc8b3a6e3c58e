"""What the system tests are built from. conftest.py offers the servers as fixtures."""

from .build import built
from .client import Connection, addresses, ask, extended_errors, make_query, rcode, records, ttl
from .clock import Clock
from .daemon import Daemon
from .host import Host
from .mock import MockServer, Query, Records, parse_records, relay
from .nsd import Lab, Nsd
from .process import Process, eventually, promptly, run
from .unbound import Unbound
from .zone import Signing, Zone

__all__ = [
    "Clock", "Connection", "Daemon", "Host", "Lab", "MockServer", "Nsd", "Process", "Query",
    "Records", "Signing", "Unbound", "Zone", "addresses", "ask", "built", "eventually",
    "extended_errors", "make_query", "parse_records", "promptly", "rcode", "records",
    "relay", "run", "ttl",
]
