"""Measures each resolver in turn, on a sealed host with a signed root, a TLD and leaf zones.

The server has one core; the load and the authorities have another. Prints the medians as JSON.
"""

import argparse
import contextlib
import json
import os
import socket
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import Connection, Host, Lab, Process, Signing, Zone, built, make_query, run
from harness.host import require_sealed, seal_process, sealed_host
from resolvers import RESOLVERS, SOCKET

SIGNED_NAMES = 20000
PARKED_NAMES = 10000
SILENT_SERVERS = ["127.0.3.1", "127.0.3.2"]
SERVER_CORE, LOAD_CORE = min(os.sched_getaffinity(0)), max(os.sched_getaffinity(0))

Figures = dict[str, float]


def make_lab(host: Host) -> Lab:
    leaf = ["127.0.1.100"]
    dead = Zone("dead.lab", servers=SILENT_SERVERS)
    return Lab(
        host,
        Zone(".", signing=Signing()),
        Zone("lab", dead.name_servers(), signing=Signing()),
        Zone("one.lab", "* A 127.0.2.1", leaf),
        Zone("dual.lab", "* A 127.0.2.1\n* A 127.0.2.2\n* AAAA ::1", leaf),
        Zone("signed.lab", "".join(f"h{number} A 127.0.2.1\n" for number in range(SIGNED_NAMES)),
             leaf, Signing()))


def cpu_seconds(server: Process) -> float:
    return sum(int((task / "schedstat").read_text().split()[0])
               for task in Path(f"/proc/{server.pid}/task").iterdir()) / 1e9


def resident_bytes(server: Process) -> int:
    pages = int(Path(f"/proc/{server.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE")


def exchange(name: str, timeout: float) -> bool:
    """Whether the resolver replies at all; the echo server's reply is not quite DNS."""
    with contextlib.suppress(OSError), Connection("127.0.0.1", timeout=timeout) as connection:
        connection.send(make_query(name, edns=-1))
        return bool(connection.receive_wire())
    return False


def load(server: Process, zone: str, names: int, window: int, seconds: float,
         once: bool = True) -> Figures:
    before = cpu_seconds(server)
    output = run(built("bench-load"), zone, names, window, seconds, *["once"] * once).stdout
    good, other, took = map(float, output.split())
    if other > good / 100 or not good:
        sys.exit(f"{other:.0f} wrong answers against {good:.0f} good ones")
    return {"qps": good / took, "cpu_us": (cpu_seconds(server) - before) / good * 1e6}


def park(connection: Connection) -> None:
    """Asks for names whose servers are silent, paced so that the resolver's socket drops none."""
    template = make_query("00000.dead.lab").to_wire()
    for first in range(0, PARKED_NAMES, 100):
        connection.send(*(template.replace(b"00000", b"%05d" % number)
                          for number in range(first, first + 100)))
        exchange("ready.one.lab", 1)


def count_replies(connection: Connection) -> int:
    count = 0
    connection.socket.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        while connection.receive_wire():
            count += 1
    return count


def shim_for(resolver: str) -> dict[str, str]:
    if resolver != "namepool":
        return {}
    return {"LD_PRELOAD": str(built("libnamepool-preload.so")), "NAMEPOOL_SOCKET": SOCKET}


class Bench:
    def __init__(self, host: Host, lab: Lab) -> None:
        self.host, self.lab = host, lab

    @contextlib.contextmanager
    def running(self, home: Path, *command: object) -> Iterator[Process]:
        require_sealed()
        process = Process(command, home / "log")
        try:
            yield process
        finally:
            process.terminate()
            if os.environ.get("VERBOSE"):
                print(process.log, file=sys.stderr)

    @contextlib.contextmanager
    def resolver(self, name: str) -> Iterator[Process]:
        home = self.host.folder(name)
        command = RESOLVERS[name](self.lab, home)
        with self.running(home, "taskset", "-c", SERVER_CORE, *command) as server:
            server.wait_until(lambda: exchange("ready.one.lab", 0.2))
            yield server

    def hit(self, name: str) -> Figures:
        with self.resolver(name) as server:
            load(server, "one.lab", 10000, 64, 20)
            return load(server, "one.lab", 10000, 192, 1.5, once=False)

    def miss(self, name: str) -> Figures:
        with self.resolver(name) as server:
            return load(server, "one.lab", 30000, 128, 20)

    def signed(self, name: str) -> Figures:
        with self.resolver(name) as server:
            return load(server, "signed.lab", SIGNED_NAMES, 128, 20)

    def memory(self, name: str) -> Figures:
        with self.resolver(name) as server:
            idle = resident_bytes(server)
            load(server, "one.lab", 200000, 128, 50)
            return {"idle_mb": idle / 1e6,
                    "bytes_per_name": (resident_bytes(server) - idle) / 200000}

    def parked(self, name: str) -> Figures:
        """`gave_up` counts lookups that ended before the measuring did; it should be zero."""
        with self.resolver(name) as server:
            alone = load(server, "one.lab", 10000, 128, 3)
        with contextlib.ExitStack() as stack:
            for address in SILENT_SERVERS:
                stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind((address, 53))
            server = stack.enter_context(self.resolver(name))
            connection = stack.enter_context(Connection("127.0.0.1"))
            connection.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 24)
            idle = resident_bytes(server)
            park(connection)
            time.sleep(2)  # retransmissions are part of the cost
            growth = resident_bytes(server) - idle
            descriptors = len(os.listdir(f"/proc/{server.pid}/fd"))
            beside = load(server, "one.lab", 10000, 128, 3)
            gave_up = count_replies(connection)
        return {"bytes_each": growth / PARKED_NAMES, "sockets_each": descriptors / PARKED_NAMES,
                "qps_alone": alone["qps"], "qps_beside": beside["qps"], "gave_up": gave_up}

    @contextlib.contextmanager
    def nscd(self) -> Iterator[None]:
        home, folder = self.host.folder("nscd"), Path("/run/nscd")
        folder.mkdir(exist_ok=True)
        (folder / "socket").unlink(missing_ok=True)
        (home / "conf").write_text(
            "enable-cache hosts yes\nshared hosts yes\nsuggested-size hosts 4099\n")
        with self.running(home, "nscd", "-F", "-f", home / "conf") as nscd:
            nscd.wait_until((folder / "socket").exists)
            yield

    def gai(self, name: str) -> Figures:
        """`warm`: the process has seen the name. `first`: only the daemon has."""
        shim = shim_for(name)
        figures = {}
        with contextlib.ExitStack() as stack:
            stack.enter_context(self.resolver("dnsmasq" if name == "nscd" else name))
            if name == "nscd":
                stack.enter_context(self.nscd())
            for zone in ("one", "dual"):
                command = [built("bench-gai"), f"{zone}.lab", 500, 0.4]
                figures[f"{zone}_warm_ns"] = float(run(*command, env=shim).stdout)
                figures[f"{zone}_first_ns"] = float(run(*command, "once", env=shim).stdout)
        return figures

    def soak(self, name: str) -> Figures:
        """What a million lookups add to a program. One in twenty is of a new name."""
        with self.resolver(name):
            output = run(built("bench-soak"), "dual.lab", env=shim_for(name), timeout=600).stdout
        return {key: float(value) for key, value in map(str.split, output.splitlines())}


KINDS: dict[str, Callable[[Bench, str], Figures]] = {
    each.__name__: each
    for each in (Bench.hit, Bench.miss, Bench.signed, Bench.memory, Bench.parked, Bench.gai,
                 Bench.soak)
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("tests/bench/bench", description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("resolvers", nargs="+", choices=[*RESOLVERS, "nscd"])
    arguments = parser.parse_args()
    if "nscd" in arguments.resolvers and arguments.kind != "gai":
        parser.error("nscd takes part in gai only")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    seal_process()
    os.sched_setaffinity(0, [LOAD_CORE])
    with tempfile.TemporaryDirectory() as home, sealed_host(Path(home)) as host:
        os.chmod(home, 0o755)  # some peers give up their privileges
        host.write_etc("resolv.conf", "nameserver 127.0.0.1\n")
        bench = Bench(host, make_lab(host))
        try:
            bench.lab.start()
            rounds = [{name: KINDS[arguments.kind](bench, name) for name in arguments.resolvers}
                      for _ in range(int(os.environ.get("ROUNDS", 3)))]
        finally:
            bench.lab.stop()
    print(json.dumps({
        name: {key: round(statistics.median(each[name][key] for each in rounds), 2)
               for key in figures}
        for name, figures in rounds[0].items()}))


if __name__ == "__main__":
    main()
