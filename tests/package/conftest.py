"""Each test has a fresh machine, and a name server at the other end of its link."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from harness import MockServer
from harness.host import seal_process, sealed_host
from machine import Machine


def pytest_configure() -> None:
    seal_process()


@pytest.fixture
def machine(tmp_path: Path) -> Iterator[Machine]:
    with sealed_host(tmp_path) as host:
        fresh = Machine(host.folder("machine"))
        try:
            fresh.boot()
            yield fresh
            print(fresh.attempt("journalctl --unit 'namepool.*'").stdout)  # shown on failure
        finally:
            fresh.shut_down()


@pytest.fixture
def upstream(machine: Machine) -> Iterator[MockServer]:
    server = MockServer("0.0.0.0", "*.example.com A 192.0.2.1")
    server.start()
    yield server
    server.stop()
