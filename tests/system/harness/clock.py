"""A clock that a test can move, for the programs that are given its environment."""

import glob
import time
from pathlib import Path

from .build import built


class Clock:
    """The wall and monotonic clocks jump together, as over a suspend, and keep ticking.

    A jump does not wake a program: it notices at its next query or timer.
    """

    def __init__(self, home: Path) -> None:
        libraries = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
        if not libraries:
            raise FileNotFoundError("libfaketime is not installed")
        self._file = home / "offset"
        self._offset = 0.0
        self.advance(0)
        self.environment = {
            "LD_PRELOAD": f"{built('libfaketime-guard.so')} {libraries[0]}",
            "FAKETIME_TIMESTAMP_FILE": str(self._file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "0",
            "FAKETIME_FORCE_MONOTONIC_FIX": "1",
            "NO_FAKE_STAT": "1",
            "MALLOC_CONF": "background_thread:false",
        }

    def now(self) -> float:
        return time.time() + self._offset

    def advance(self, seconds: float) -> None:
        """Go backwards only before the program starts."""
        self._offset += seconds
        draft = self._file.with_suffix(".new")
        draft.write_text(f"{self._offset:+.3f}\n")
        draft.replace(self._file)
