"""Zones to serve, signed at test time if asked."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path

from .process import run


@dataclasses.dataclass
class Signing:
    """`options` go to ldns-signzone, such as -n for NSEC3. `tamper` edits the signed text."""

    algorithm: str = "ECDSAP256SHA256"
    options: Sequence[str] = ()
    tamper: Callable[[str], str] = str


@dataclasses.dataclass
class Zone:
    """`records` is master-file text, relative to the origin. SOA, NS and their addresses are added.

    `servers` are the addresses of ns1, ns2 and so on; a Lab picks one if none is given.
    """

    origin: str
    records: str = ""
    servers: Sequence[str] = ()
    signing: Signing | None = None
    delegated: bool = True  # whether a Lab gives the parent its NS, glue and DS
    ds: str = ""  # set by the first write, if signed
    key: Path | None = None  # likewise: the key files, less their suffix

    def __post_init__(self) -> None:
        self.origin = self.origin.rstrip(".") + "."

    def name_servers(self) -> str:
        text = ""
        for number, address in enumerate(self.servers, 1):
            name = f"ns{number}.{self.origin.lstrip('.')}"
            text += f"{self.origin} 3600 NS {name}\n"
            text += f"{name} 3600 {'AAAA' if ':' in address else 'A'} {address}\n"
        return text

    def write(self, folder: Path, delegations: str = "") -> Path:
        file = folder / f"{self.origin.lstrip('.') or 'root.'}zone"
        records = "".join(f"{line.strip()}\n" for line in self.records.splitlines())
        file.write_text(f"$ORIGIN {self.origin}\n$TTL 3600\n@ SOA ns1 admin 1 3600 600 86400 300\n"
                        f"{self.name_servers()}{delegations}{records}")
        if self.signing:
            self._sign(file, self.signing)
        return file

    def _sign(self, file: Path, signing: Signing) -> None:
        if not self.key:
            self.key = file.parent / run("ldns-keygen", "-k", "-a", signing.algorithm, self.origin,
                                         cwd=file.parent).stdout.strip()
            self.ds = Path(f"{self.key}.ds").read_text()
        run("ldns-signzone", *signing.options, file, self.key)
        file.write_text(signing.tamper(Path(f"{file}.signed").read_text()))
