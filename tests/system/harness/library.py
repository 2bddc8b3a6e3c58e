"""libnamepool, through a program that makes each call on command."""

import ast
import enum
import subprocess
from pathlib import Path
from typing import Any

import dns.rdatatype

from .build import built
from .daemon import _values
from .host import require_sealed
from .process import PATIENCE

Status = enum.IntEnum("Status", "OK NO_DATA NO_NAME FAILED TIMED_OUT CANCELLED INVALID NO_DAEMON "
                      "BUSY NO_RESOURCES FORKED", start=0)
Dnssec = enum.IntEnum("Dnssec", "UNKNOWN INSECURE SECURE BOGUS", start=0)
Flag = enum.IntFlag("Flag", "NO_IPV4 NO_IPV6 SEARCH NO_HOSTS UNCHECKED")

Result = dict[str, Any]  # the members of struct namepool_result


class Probe:
    """It comes from the daemon's own build, so that it has the same sanitizer."""

    def __init__(self, home: Path) -> None:
        require_sealed()
        self._log = home / "log"
        self._opened = 0
        with self._log.open("wb") as log:
            self._child = subprocess.Popen(
                [built("namepoold").parents[1] / "tests/system/library-probe"], cwd=home,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True)
        self.pid = self._child.pid

    def command(self, *words: object) -> list[Any]:
        assert self._child.stdin and self._child.stdout
        print(*words, sep="\t", file=self._child.stdin, flush=True)
        line = self._child.stdout.readline()
        assert line.endswith("\n"), self._log.read_text()
        return list(ast.literal_eval(line))

    def open(self, how: str, **settings: object) -> "Resolver":
        """`how` is connect or embed, and settings are as for Daemon. May raise ValueError."""
        [error] = self.command(self._opened, how, *(
            f"{key.replace('_', '-')}={value}"
            for key, setting in settings.items() for value in _values(setting)))
        if error:
            raise ValueError(error)
        self._opened += 1
        return Resolver(self, self._opened - 1)

    def take_log(self) -> str:
        text = self._log.read_text()
        self._log.write_text("")
        return text

    def stop(self) -> None:
        """Fails unless it exits cleanly, having printed nothing that the test did not take."""
        try:
            self._child.communicate(timeout=PATIENCE)
        finally:
            self._child.kill()
        assert (self._child.returncode, self.take_log().strip("\0")) == (0, "")


class Resolver:
    """A request is a call's name, a name, and a type or a port."""

    def __init__(self, probe: Probe, number: int) -> None:
        self._probe, self._number = probe, number

    def command(self, *words: object) -> list[Any]:
        return self._probe.command(self._number, *words)

    def _request(self, how: str, call: str, name: str, detail: str | int = 0, flags: int = 0,
                 timeout: int = 0, copies: int = 1) -> list[Any]:
        number = dns.rdatatype.from_text(detail) if isinstance(detail, str) else detail
        return self.command(how, call, name, int(number), int(flags), timeout, copies)

    def call(self, *request: Any, **options: Any) -> Result:
        return dict(self._request("call", *request, **options)[0])

    def start(self, *request: Any, **options: Any) -> int:
        """Returns the ticket."""
        return int(self._request("start", *request, **options)[0])

    def start_many(self, copies: int, call: str, name: str, detail: str | int) -> list[Any]:
        return self._request("start", call, name, detail, copies=copies)

    def _results(self, *words: object) -> dict[int, Result]:
        calls = self.command(*words)
        assert len(dict(calls)) == len(calls), "a callback ran twice"
        return dict(calls)

    def wait(self, count: int = 1) -> dict[int, Result]:
        """Polls and dispatches until at least so many callbacks have run. By ticket."""
        return self._results("wait", count)

    def close(self) -> dict[int, Result]:
        return self._results("close")
