"""The namepool command."""

import contextlib
import json
import os
import pty
import shutil
import subprocess
import termios
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .build import built
from .daemon import Daemon
from .process import PATIENCE, run


class Command:
    """Runs `namepool` against a daemon, or against none; as `user` if that is given."""

    def __init__(self, daemon: Daemon | None = None, user: str | None = None) -> None:
        self.environment = {"NAMEPOOL_SOCKET": str(daemon.socket) if daemon else "/run/absent"}
        self.words = [str(built("namepool"))]
        if user:  # who may not be let into the build folder
            copy = shutil.copy(built("namepool"), Path("/run", f"namepool-of-{user}"))
            self.words = ["setpriv", f"--reuid={user}", "--regid=65534", "--clear-groups",
                          str(copy)]

    def __call__(self, *arguments: object, status: int = 0, env: Mapping[str, str] | None = None,
                 **options: Any) -> subprocess.CompletedProcess[str]:
        """Fails unless it exits with `status`."""
        result = run(*self.words, *arguments, env={**self.environment, **(env or {})}, check=False,
                     **options)
        assert result.returncode == status, f"{result.args}:\n{result.stdout}{result.stderr}"
        return result

    def json(self, *arguments: object, **options: Any) -> Any:
        return json.loads(self(*arguments, "--json", **options).stdout)

    def lines(self, *arguments: object, **options: Any) -> list[str]:
        """With each run of blanks as one space."""
        return [" ".join(line.split()) for line in self(*arguments, **options).stdout.splitlines()]

    def on_terminal(self, *arguments: object, env: Mapping[str, str] | None = None,
                    stdin: str = "") -> bytes:
        """All that it writes to a terminal of 80 columns."""
        ours, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (24, 80))
        environment = {**os.environ, **self.environment, "TERM": "xterm", "NO_COLOR": "",
                       **(env or {})}
        with subprocess.Popen([*self.words, *map(str, arguments)], env=environment,
                              stdin=subprocess.PIPE, stdout=theirs, stderr=theirs) as child:
            os.close(theirs)
            assert child.stdin
            with child.stdin:
                child.stdin.write(stdin.encode())
            output = b""
            with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:
                while more := terminal.read(65536):
                    output += more
            child.wait(PATIENCE)
        return output
