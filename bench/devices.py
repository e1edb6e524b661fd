"""The size and speed of the two devices, and of the typical one on other stacks."""

from pathlib import Path

from description import ONE_TPDO, TYPICAL
from harness import ROOT, firmware, weigh
from scenario import play
from tables import Cell, Table, published_columns
from translation import for_canopen_rs, for_zencan

TITLE = "Bytes, or Thumb instructions"
OURS, QUOTED = "edsmith", "CANopenNode (quoted)"
ROWS = {
    "flash": "Flash",
    "ram": "Static RAM",
    "stack": "Peak stack",
    "upload": "Expedited upload",
    "download": "Expedited download",
    "sync": "SYNC to two TPDOs",
    "rpdo": "An RPDO of 8 bytes",
    "foreign": "Another node's frame",
    "heartbeat": "A watched heartbeat",
    "idle": "An idle pass, timers running",
    "quiet-change": "A value changes, nothing to send",
    "sent-change": "A value changes, and its TPDO goes",
    "segmented": "1 kB download, segmented",
    "block": "1 kB download, block",
    "save": "A save",
}
IN_README = ["flash", "ram", "stack", "upload", "sync", "rpdo", "idle", "block", "save"]

Columns = dict[str, dict[str, Cell]]


def measure(player: str, device: Path) -> dict[str, Cell]:
    image = firmware(player, device)
    size = weigh(image)
    figures = play(image, player) | {"flash": size.flash, "ram": size.ram}
    return {row: figures.get(figure, "n/a") for figure, row in ROWS.items()}


def tables_with(measured: Columns) -> list[Table]:
    """The columns that were not measured stay as the docs have them."""
    columns = published_columns(TITLE) | measured
    rows = [[row, *(column[row] for column in columns.values())] for row in ROWS.values()]
    headline = [ROWS[figure] for figure in IN_README]
    summary = [[row, columns[OURS][row], columns[QUOTED][row]] for row in headline]
    return [
        Table([TITLE, *columns], rows),
        Table([TITLE, OURS, QUOTED], summary, ROOT / "README.md"),
    ]


def devices() -> list[Table]:
    """edsmith's size and speed, on the typical device and the one-TPDO device."""
    typical, small = measure("typical", TYPICAL), measure("one-tpdo", ONE_TPDO)
    return tables_with({OURS: typical, "edsmith, one TPDO": small})


def peers() -> list[Table]:
    """The typical device on zencan and canopen-rs."""
    eds = TYPICAL.with_suffix(".eds")
    zencan = measure("zencan", for_zencan(eds))
    canopen_rs = measure("canopen-rs", for_canopen_rs(eds))
    return tables_with({"zencan": zencan, "canopen-rs": canopen_rs})[:1]
