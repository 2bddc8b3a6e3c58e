"""A Debian machine that boots systemd. Its one link leads to the sealed host, and no further."""

import os
import signal
import subprocess
from pathlib import Path

from harness import Process, eventually, run
from harness.build import SOURCE
from harness.host import require_sealed

DEBS = SOURCE / "build-debs"
UPSTREAM = "192.0.2.53"


class Machine:
    """Its files are an overlay on build-root/, and last from one boot to the next."""

    def __init__(self, home: Path) -> None:
        self.root = home / "root"
        self._home = home
        self._container: Process | None = None
        self._init = 0
        run("mount", "-t", "tmpfs", "tmpfs", home)
        for name in ("root", "upper", "work"):
            (home / name).mkdir()
        run("mount", "-t", "overlay", "overlay", self.root, "-o",
            f"lowerdir={SOURCE}/build-root,upperdir={home}/upper,workdir={home}/work")
        self.write("/etc/resolv.conf", f"nameserver {UPSTREAM}\n")
        self.write("/etc/hosts", "127.0.0.1 localhost\n")
        self.write("/etc/nsswitch.conf", "passwd: files\ngroup: files\nhosts: files dns\n")

    def boot(self) -> None:
        require_sealed()
        container = self._container = Process(
            ["systemd-nspawn", "--boot", "--directory", self.root, "--private-network",
             "--register=no", "--keep-unit", "--resolv-conf=off", "--console=passive",
             "--system-call-filter=adjtimex clock_adjtime",  # read-only: no CAP_SYS_TIME
             f"--bind-ro={DEBS}:/debs"], self._home / "log")
        container.wait_until(lambda: self._find_init(container.pid))
        run("ip", "link", "add", "uplink", "up", "type", "veth", "peer", "eth0",
            "netns", self._init)
        run("ip", "address", "add", f"{UPSTREAM}/24", "dev", "uplink")
        self.shell("ip address add 192.0.2.2/24 dev eth0 && ip link set eth0 up")
        eventually(lambda: self.attempt("systemctl is-system-running --wait").stdout.strip()
                   in ("running", "degraded"), "the boot to end", timeout=120)

    def _find_init(self, parent: int) -> bool:
        for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
            if run("cat", f"/proc/{child}/comm", check=False).stdout == "systemd\n":
                self._init = int(child)
        return self._init != 0

    def shut_down(self) -> None:
        if not self._container:
            return
        container, self._container = self._container, None
        run("ip", "link", "delete", "uplink", check=False)
        try:
            if self._init:
                os.kill(self._init, signal.SIGRTMIN + 4)  # power off
                eventually(lambda: container.status is not None, "the shutdown", timeout=120)
        finally:
            self._init = 0
            container.kill()

    def attempt(self, script: str, check: bool = False) -> subprocess.CompletedProcess[str]:
        return run("nsenter", "--all", "--target", self._init, "env", "-i",
                   "PATH=/usr/sbin:/usr/bin", "bash", "-ec", script, check=check, timeout=300)

    def shell(self, script: str) -> str:
        """Fails unless every command succeeds. Returns the output."""
        return self.attempt(script, check=True).stdout.strip()

    def read(self, path: str) -> str:
        return self.shell(f"cat {path}")

    def write(self, path: str, text: str) -> None:
        """Replaces the file, or a link in its place. Not for /run or /tmp."""
        target = self.root / path.lstrip("/")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.with_name("draft").write_text(text)
        target.with_name("draft").replace(target)
