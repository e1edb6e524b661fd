"""What a large dictionary costs, in time and in flash."""

import os
from pathlib import Path

from description import ONE_TPDO, TYPICAL, U32, Description, Entry
from devices import ROWS
from harness import firmware, weigh
from scenario import play
from tables import Cell, Table

ENTRIES = 5000
RECORD = 100
REAL_DRIVE = "maxon-epos4-50-5.eds"


def lookup() -> Table:
    small = Description(ONE_TPDO.read_text())
    whole, rest = divmod(ENTRIES - small.count_entries(), RECORD)
    records: dict[int, Entry | list[Entry]] = {
        0x3000 + number: [(U32, 0)] * (size - 1)
        for number, size in enumerate([RECORD] * whole + [rest])
    }
    # The board's EEPROM would not hold them.
    unsaved = f'entries."3000-{max(records):X}".saved-by = []'
    large = small.with_objects(records).with_behaviour(unsaved)
    few, many = (play(firmware("one-tpdo", it.write()), "one-tpdo") for it in (small, large))
    return Table(
        ["Thumb instructions", f"{ENTRIES:,} entries", f"Against {small.count_entries()}"],
        [[ROWS[it], many[it], f"{many[it] / few[it]:.2f} times"] for it in ("upload", "download")],
    )


def tables_and_defaults(eds: Path) -> list[Cell]:
    entries = eds.read_text(errors="replace").count("\nDataType=")
    constants = weigh(firmware("edsmith", eds)).constants
    return [f"`{eds.name}`", entries, constants, f"{constants / entries:.1f}"]


def dictionary() -> list[Table]:
    """An SDO request on 5,000 entries; with EDSMITH_CORPUS, the flash for each entry too."""
    corpus = os.environ.get("EDSMITH_CORPUS")
    if not corpus:
        print("The flash for each entry is skipped: EDSMITH_CORPUS is not set.\n")
        return [lookup()]
    files = [TYPICAL.with_suffix(".eds"), Path(corpus).resolve() / REAL_DRIVE]
    header = ["Tables and defaults of", "Entries", "Bytes", "Bytes an entry"]
    return [lookup(), Table(header, [tables_and_defaults(eds) for eds in files])]
