"""Measures `edsmith check` against python-canopen's loading, and on files of growing size.

Usage: run.py EDSMITH CORPUS

Times are the least CPU time of several runs. Exits with 1 if a target is missed.
"""

import logging
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import canopen

RUNS = 5
LEAST_SPEED_UP = 25
MOST_MEGABYTES = 30
# The entries of the largest public file.
ENTRIES = 4609


def cpu_seconds(command: list[str | Path]) -> float:
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode not in (0, 1):
        sys.exit(f"{command[:3]} ended with {child.returncode}")
    return usage.ru_utime + usage.ru_stime


def check_seconds(edsmith: str, *arguments: str | Path) -> float:
    return min(cpu_seconds([edsmith, "check", *arguments]) for _ in range(RUNS))


def check_megabytes(edsmith: str, path: Path) -> float:
    """Through GNU time, as a direct child's peak would include this process's own memory."""
    command: list[str | Path] = ["time", "--format=%M", edsmith, "check", path]
    finished = subprocess.run(command, capture_output=True, check=False)
    return int(finished.stderr.split()[-1]) * 1024 / 1e6


def load_seconds(files: list[Path]) -> float:
    """Without the start of Python and the import. A refused file counts only up to its error."""
    start = time.process_time()
    for path in files:
        try:
            canopen.import_od(str(path), 1)
        except Exception:  # noqa: BLE001, S112 - it raises all kinds
            continue
    return time.process_time() - start


def compare(edsmith: str, files: list[Path]) -> tuple[float, dict[str, float]]:
    """python-canopen's time and each format's. They take turns, so a slow spell hits all."""
    theirs, ours = math.inf, dict.fromkeys(("human", "json", "sarif"), math.inf)
    for _ in range(RUNS):
        theirs = min(theirs, load_seconds(files))
        for output, least in ours.items():
            ours[output] = min(least, check_seconds(edsmith, f"--format={output}", *files))
    return theirs, ours


def records(entries: int, access: str) -> str:
    """Records of 16 entries, at about the bytes per entry of the largest public file."""
    indices = range(0x2000, 0x2000 + entries // 16)
    lines = ["[ManufacturerObjects]", f"SupportedObjects={len(indices)}"]
    lines += [f"{number}={index:#x}" for number, index in enumerate(indices, 1)]
    for index in indices:
        lines += [f"[{index:X}]", "ParameterName=Record", "ObjectType=0x9", "SubNumber=16"]
        for subindex in range(16):
            lines += [f"[{index:X}sub{subindex:X}]", f"ParameterName=Entry {subindex}"]
            lines += ["ObjectType=0x7", "DataType=0x0005", f"AccessType={access}"]
            lines += ["DefaultValue=15", "PDOMapping=0", ""]
    return "\r\n".join(lines)


def main() -> None:
    logging.disable()
    edsmith, corpus = sys.argv[1:]
    files = sorted(p for p in Path(corpus).iterdir() if p.suffix.lower() in (".eds", ".dcf"))
    theirs, times = compare(edsmith, files)
    size = sum(path.stat().st_size for path in files) / 1e6
    print(f"{len(files)} files, {size:.1f} MB; python-canopen loads them in {theirs:.2f} s")
    for output, ours in times.items():
        print(f"check --format {output}: {ours * 1000:.0f} ms, 1/{theirs / ours:.0f} of that")

    def measure(label: str, path: Path) -> float:
        seconds, megabytes = check_seconds(edsmith, path), check_megabytes(edsmith, path)
        size = path.stat().st_size / 1e6
        print(f"{label} ({size:.2f} MB): {seconds * 1000:.0f} ms, {megabytes:.1f} MB")
        return megabytes

    peak = measure("the largest file", max(files, key=os.path.getsize))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "made.eds")
        for access, kind in (("ro", "sound"), ("bad", "flawed")):
            for factor in (1, 10):
                path.write_bytes(records(ENTRIES * factor, access).encode())
                measure(f"{factor} x {ENTRIES} {kind} entries", path)
    sys.exit(theirs / max(times.values()) < LEAST_SPEED_UP or peak >= MOST_MEGABYTES)


if __name__ == "__main__":
    main()
