"""Measures each resolver in turn, on a sealed host with a signed root, a TLD and leaf zones.

The server has one core; the load and the authorities have another. Prints the medians as JSON.
"""

import argparse
import json
import os
import statistics
import tempfile
from pathlib import Path

from harness.host import seal_process, sealed_host
from kinds import ENTRANTS, KINDS
from resolvers import RESOLVERS
from rig import LOAD_CORE, Rig, make_lab


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("tests/bench/bench", description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("resolvers", nargs="+", choices=[*RESOLVERS, "nscd"])
    arguments = parser.parse_args()
    if "nscd" in arguments.resolvers and arguments.kind not in ("gai", "process"):
        parser.error("nscd takes part in gai and process only")
    entrants = ENTRANTS.get(arguments.kind, arguments.resolvers)
    if not set(arguments.resolvers) <= set(entrants):
        parser.error(f"{arguments.kind} is for {' and '.join(entrants)} only")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    seal_process()
    os.sched_setaffinity(0, [LOAD_CORE])
    with tempfile.TemporaryDirectory() as home, sealed_host(Path(home)) as host:
        os.chmod(home, 0o755)  # some peers give up their privileges
        host.write_etc("resolv.conf", "nameserver 127.0.0.1\n")
        rig = Rig(host, make_lab(host))
        try:
            rig.lab.start()
            rounds = [{name: KINDS[arguments.kind](rig, name) for name in arguments.resolvers}
                      for _ in range(int(os.environ.get("ROUNDS", 3)))]
        finally:
            rig.lab.stop()
    print(json.dumps({
        name: {key: round(statistics.median(each[name][key] for each in rounds), 2)
               for key in figures}
        for name, figures in rounds[0].items()}))


if __name__ == "__main__":
    main()
