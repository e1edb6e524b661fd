"""Runs benchmarks, and prints their tables in Markdown. docs/performance.md has the method."""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable

from compile_time import compile_time
from devices import devices, peers
from dictionary import dictionary
from harness import ROOT, edsmith
from network import network
from pipeline import pipeline
from services import services
from simulator import simulator
from tables import Table


def check() -> list[Table]:
    """The validator's time and memory, on the files in the folder that EDSMITH_CORPUS names."""
    corpus = os.environ.get("EDSMITH_CORPUS")
    if not corpus:
        print("Skipped: EDSMITH_CORPUS is not set.")
        return []
    command = [sys.executable, str(ROOT / "bench/check/run.py"), str(edsmith()), corpus]
    if subprocess.run(command, check=False).returncode != 0:
        sys.exit("error: the validator's benchmark has failed, or missed a target")
    return []


SECTIONS: dict[str, Callable[[], list[Table]]] = {
    "devices": devices,
    "peers": peers,
    "services": services,
    "pipeline": pipeline,
    "dictionary": dictionary,
    "compile-time": compile_time,
    "simulator": simulator,
    "network": network,
    "check": check,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="bench/run",
        description=__doc__,
        epilog="\n".join(f"  {name:14}{section.__doc__}" for name, section in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="of those below; or all")
    parser.add_argument("--write", action="store_true", help="put the tables into the docs too")
    arguments = parser.parse_args()
    names = arguments.sections or list(SECTIONS)
    for name in set(names) - set(SECTIONS):
        parser.error(f"no section is called {name}; there are {', '.join(SECTIONS)}")
    for name in names:
        print(f"## {name}\n", flush=True)
        for table in SECTIONS[name]():
            print(table.markdown(), flush=True)
            if arguments.write:
                table.write()


if __name__ == "__main__":
    main()
