"""How the simulator keeps up with a full bus."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import edsmith
from tables import Cell, Table

NODES = range(1, 128)
SECONDS = 10
RUNS = 3


def script(period_ms: int) -> str:
    lines = ["speed 1 10mm/s"]
    for node in NODES:
        for address, milliseconds in ("001805", period_ms), ("171000", 1000):
            value = milliseconds.to_bytes(4, "little").hex()
            lines.append(f"send {0x600 + node:X}#2B{address}{value}")
            lines.append(f"expect {0x580 + node:X}#60{address}00000000")
    return "\n".join([*lines, "send 000#0100", f"wait {SECONDS}s", ""])


def simulate(period_ms: int) -> tuple[int, float]:
    """The frames, and the CPU time in seconds."""
    command: list[str | Path] = [edsmith(), "sim", "--script", "-"]
    command += [f"temposonics-mh@{node}" for node in NODES]
    with tempfile.TemporaryFile() as log:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, input=script(period_ms).encode(), stdout=log, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        log.seek(0)
        identifiers = [int(line.split()[2][:3], 16) for line in log]
    tpdos = sum(identifier - 0x180 in NODES for identifier in identifiers)
    # One goes out at the start, and one at the end of each period.
    if tpdos != (expected := len(NODES) * (SECONDS * 1000 // period_ms + 1)):
        sys.exit(f"error: the simulator sent {tpdos} TPDOs, not {expected}")
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return len(identifiers), seconds


def simulator() -> list[Table]:
    """A simulated bus of 127 sensors, as a multiple of real time."""
    rows: list[list[Cell]] = []
    for period_ms in 100, 20, 1:
        frames, seconds = min(simulate(period_ms) for _ in range(RUNS))
        rows.append([f"{period_ms} ms", frames, f"{seconds:.2f} s", f"{SECONDS / seconds:.1f}"])
    return [Table(["TPDO period", "Frames", "CPU time", "Times real time"], rows)]
