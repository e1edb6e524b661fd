"""Runs benchmarks, and prints each one's table in Markdown. docs/performance.md has the method."""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable

import compile_time
from harness import ROOT, edsmith
from pipeline import pipeline
from scaling import dictionary, simulator
from services import services
from stacks import peers, workload


def check() -> None:
    """The validator's time and memory, on the files in the folder that EDSMITH_CORPUS names."""
    corpus = os.environ.get("EDSMITH_CORPUS")
    if not corpus:
        print("Skipped: EDSMITH_CORPUS is not set.")
        return
    command = [sys.executable, str(ROOT / "bench/check/run.py"), str(edsmith()), corpus]
    if subprocess.run(command, check=False).returncode != 0:
        sys.exit("error: the validator's benchmark has failed, or missed a target")


def compilation() -> None:
    """The time that `cargo check` takes for the macro, by the number of entries."""
    compile_time.main()


SECTIONS: dict[str, Callable[[], None]] = {
    "workload": workload,
    "peers": peers,
    "services": services,
    "pipeline": pipeline,
    "dictionary": dictionary,
    "simulator": simulator,
    "check": check,
    "compile-time": compilation,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="bench/run",
        description=__doc__,
        epilog="\n".join(f"  {name:14}{section.__doc__}" for name, section in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="of those below; or all")
    names = parser.parse_args().sections or list(SECTIONS)
    for name in set(names) - set(SECTIONS):
        parser.error(f"no section is called {name}; there are {', '.join(SECTIONS)}")
    for name in names:
        print(f"## {name}\n", flush=True)
        SECTIONS[name]()
        print(flush=True)


if __name__ == "__main__":
    main()
