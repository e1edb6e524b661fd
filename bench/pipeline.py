"""One measurement through the encoder pipeline of each family's built-in description."""

import math
import statistics
import sys

from emulator import Board
from harness import ROOT, firmware
from tables import Cell, Table

# A sample each millisecond, in millionths of a millimetre or a degree: 10 a second, from 50 to 60.
MOTION = range(50_000_000, 60_000_001, 10_000)

# The geometry, the position's entry as it stands in a frame, and its steps in a unit.
FAMILIES = {
    "temposonics-mh": ("linear", "206001", 10),
    "tr-linear": ("linear", "206001", 1000),
    "novotechnik-rotary": ("rotary", "206001", 16384 / 360),
    "posihall-mcanop": ("rotary", "046000", 100_000 / 31 / 360),
}


def measure(family: str) -> list[Cell]:
    geometry, entry, steps = FAMILIES[family]
    board = Board(firmware(geometry, ROOT / f"descriptions/{family}.toml"))
    board.power()
    counts = [board.measure(position).instructions for position in MOTION]
    (reply,) = board.receive(f"601#40{entry}00000000").sent
    position = int.from_bytes(bytes.fromhex(reply[-8:]), "little")
    expected = MOTION[-1] / 1e6 * steps
    is_upload = reply.startswith((f"581#42{entry}", f"581#43{entry}"))
    # Filters lag a little.
    if not is_upload or not math.isclose(position, expected, rel_tol=0.01):
        sys.exit(f"error: {family} ends with {reply}, not at position {expected:.0f}")
    return [f"`{family}`", statistics.median_high(counts)]


def pipeline() -> list[Table]:
    """The instructions for one sample, for each family of encoders."""
    return [Table(["Encoder", "Thumb instructions"], [measure(family) for family in FAMILIES])]
