"""Finds what was built.

NAMEPOOL_BUILD names the build folder. NAMEPOOL_DAEMON, if set, names a namepoold to use in place
of that folder's: a sanitizer's daemon can then serve the release shim, which loads anywhere.
"""

import functools
import os
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("NAMEPOOL_BUILD", SOURCE / "build")).resolve()


@functools.cache
def built(name: str) -> Path:
    if name == "namepoold" and "NAMEPOOL_DAEMON" in os.environ:
        return Path(os.environ["NAMEPOOL_DAEMON"]).resolve(strict=True)
    found = [path for path in BUILD.rglob(name) if path.is_file()]
    if not found:
        raise FileNotFoundError(f"{name} is not in {BUILD}: build it, or set NAMEPOOL_BUILD")
    return min(found, key=lambda path: len(path.parts))
