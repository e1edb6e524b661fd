"""A large dictionary, and a full bus."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from description import U32, Description, Entry
from harness import edsmith, host_program, instructions, print_table
from stacks import OPERATIONS

ENTRIES = 5000
RECORD = 100

NODES = range(1, 128)
SECONDS = 10
RUNS = 3


def dictionary() -> None:
    """An SDO request on 5,000 entries against the workload's 41."""
    small = Description.of_workload()
    whole, rest = divmod(ENTRIES - small.count_entries(), RECORD)
    records: dict[int, Entry | list[Entry]] = {
        0x2000 + number: [(U32, 0)] * (size - 1)
        for number, size in enumerate([RECORD] * whole + [rest])
    }
    large = small.with_objects(records)
    operations = ("upload", "download")
    counts = []
    for description in small, large:
        program = host_program("speed", description, "edsmith")
        counts.append([instructions(program, operation)[0] for operation in operations])
    print_table(
        ["Instructions", *(f"{it.count_entries():,} entries" for it in (small, large)), "Ratio"],
        (
            [OPERATIONS[operation], few, many, f"{many / few:.2f}"]
            for operation, few, many in zip(operations, *counts, strict=True)
        ),
    )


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


def simulator() -> None:
    """A simulated bus of 127 sensors, as a multiple of real time."""
    rows: list[list[str | int]] = []
    for period_ms in 100, 20, 1:
        frames, seconds = min(simulate(period_ms) for _ in range(RUNS))
        rows.append([f"{period_ms} ms", frames, f"{seconds:.2f} s", f"{SECONDS / seconds:.1f}"])
    print_table(["TPDO period", f"Frames in {SECONDS} s", "CPU time", "Times real time"], rows)
