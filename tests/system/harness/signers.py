"""More ways to sign a zone, and to break one."""

import dataclasses
import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from .process import run
from .zone import Signing, Zone

DAY = 24 * 60 * 60


def valid_between(first_day: float, last_day: float) -> list[str]:
    """Options for ldns-signzone. Days count from now."""
    now = time.time()
    return ["-i", str(int(now + first_day * DAY)), "-e", str(int(now + last_day * DAY))]


def without(pattern: str) -> Callable[[str], str]:
    """A tamperer that drops the lines that match, of which there must be some."""
    return replacing(f"^.*(?:{pattern}).*\n", "")


def replacing(pattern: str, replacement: str) -> Callable[[str], str]:
    def tamper(text: str) -> str:
        text, count = re.subn(pattern, replacement, text, flags=re.MULTILINE)
        assert count, f"nothing matches {pattern}"
        return text

    return tamper


class Key:
    """A key-signing key from ldns-keygen."""

    def __init__(self, folder: Path, origin: str, algorithm: str = "ECDSAP256SHA256") -> None:
        name = run("ldns-keygen", "-k", "-a", algorithm, origin, cwd=folder).stdout.strip()
        self.path = folder / name
        self.tag = int(name.rpartition("+")[2])
        self.ds = Path(f"{self.path}.ds").read_text()

    @property
    def dnskey(self) -> str:
        return Path(f"{self.path}.key").read_text().partition(";")[0]

    def revoke(self) -> None:
        run("ldns-revoke", f"{self.path}.key")


@dataclasses.dataclass
class KeyedZone(Zone):
    """Signed by each of `keys`. `ds` is the test's to give."""

    keys: Sequence[Key] = ()

    def _sign(self, file: Path, signing: Signing) -> None:
        run("ldns-signzone", *signing.options, file, *(key.path for key in self.keys))
        file.write_text(signing.tamper(Path(f"{file}.signed").read_text()))


class BindZone(Zone):
    """Signed by dnssec-signzone, which gets the options, with a key-signing and a zone key."""

    def _sign(self, file: Path, signing: Signing) -> None:
        algorithm = signing.algorithm.replace("RSASHA1-NSEC3-SHA1", "NSEC3RSASHA1")
        size = ["-b", "1024"] if "RSA" in algorithm else []
        for role in ("-f KSK", ""):
            run("dnssec-keygen", "-a", algorithm, *size, *role.split(), self.origin,
                cwd=file.parent)
        run("dnssec-signzone", "-S", "-n", "1", "-O", "full", "-o", self.origin, *signing.options,
            file, cwd=file.parent)
        self.ds = (file.parent / f"dsset-{self.origin}").read_text()
        file.write_text(signing.tamper(Path(f"{file}.signed").read_text()))
