"""Running programs, and waiting for things to happen."""

import contextlib
import os
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from signal import SIGCONT, SIGKILL, SIGTERM
from typing import TypeVar

PATIENCE = 30.0  # seconds; only a failing test waits this long, so it suits a loaded machine
PROMPTLY = 4.0  # seconds; a wide margin for one retry, yet well short of a lookup's time limit

T = TypeVar("T")


def eventually(condition: Callable[[], T], what: str = "", timeout: float = PATIENCE) -> T:
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout:g} s for {what or 'a condition'}")
        time.sleep(0.01)
    return result


@contextlib.contextmanager
def promptly() -> Iterator[None]:
    """Fails if the block took so long that it must have sat out a timeout."""
    start = time.monotonic()
    yield
    assert time.monotonic() - start < PROMPTLY, f"took {time.monotonic() - start:.1f} s"


def run(*command: object, env: Mapping[str, str] | None = None, cwd: Path | None = None,
        stdin: str = "", check: bool = True,
        timeout: float = 2 * PATIENCE) -> subprocess.CompletedProcess[str]:
    """Runs a program to its end. `env` adds to our environment."""
    result = subprocess.run([str(word) for word in command], env={**os.environ, **(env or {})},
                            cwd=cwd, input=stdin, capture_output=True, text=True,
                            errors="replace", timeout=timeout)
    if check and result.returncode != 0:
        raise AssertionError(
            f"{result.args} exited with {result.returncode}:\n{result.stdout}{result.stderr}")
    return result


class Process:
    """A program in the background, in its own process group, with its output added to a file."""

    def __init__(self, command: Sequence[object], log: Path,
                 env: Mapping[str, str] | None = None) -> None:
        self._log = log
        with log.open("ab") as output:
            self._child = subprocess.Popen(
                [str(word) for word in command], env={**os.environ, **(env or {})}, cwd=log.parent,
                stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True)
        self.pid = self._child.pid

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace")

    @property
    def status(self) -> int | None:
        """None while it runs."""
        return self._child.poll()

    def signal(self, number: int) -> None:
        if self.status is None:
            os.killpg(self.pid, number)

    def wait_until(self, ready: Callable[[], object]) -> None:
        """Fails at once, with the log, if the program exits first."""
        eventually(lambda: self.status is not None or ready(), f"{self._child.args!r} to start")
        if self.status is not None:
            raise AssertionError(f"{self._child.args!r} exited with {self.status}:\n{self.log}")

    def terminate(self, number: int = SIGTERM) -> int:
        """Returns the exit status, which is -SIGKILL if the signal was not enough."""
        self.signal(SIGCONT)
        self.signal(number)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(PATIENCE)
        return self.kill()

    def kill(self) -> int:
        self.signal(SIGKILL)
        return self._child.wait()
