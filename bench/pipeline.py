"""One measurement through the encoder pipeline of each family's built-in description."""

import math
import sys
import tomllib

from description import Description
from harness import ROOT, ROUNDS, host_program, instructions, print_table

# Where workload/src/bin/sample.rs ends, in millimetres or degrees.
END = 50 + 2 * ROUNDS / 100

# The geometry, the position's entry, and its steps in a millimetre or a degree.
FAMILIES = {
    "temposonics-mh": ("linear", 0x6020, 1, 10),
    "tr-linear": ("linear", 0x6020, 1, 1000),
    "novotechnik-rotary": ("rotary", 0x6020, 1, 16384 / 360),
    "posihall-mcanop": ("rotary", 0x6004, 0, 100_000 / 31 / 360),
}


def built_in(family: str) -> Description:
    folder = ROOT / "descriptions"
    behaviour = (folder / f"{family}.toml").read_text()
    eds = tomllib.loads(behaviour)["eds"]
    return Description((folder / eds).read_text(), behaviour, eds)


def measure(family: str) -> list[str | int]:
    geometry, index, subindex, steps = FAMILIES[family]
    program = host_program("sample", built_in(family))
    count, output = instructions(program, geometry, str(index), str(subindex))
    channels, position = map(int, output.split())
    # Filters lag a little.
    if not math.isclose(position, END * steps, rel_tol=0.002):
        sys.exit(f"error: {family} ends at position {position}, not {END * steps:.0f}")
    return [f"`{family}`", channels, count]


def pipeline() -> None:
    """The instructions for one sample, for each family of encoders."""
    print_table(["Description", "Channels", "Instructions"], map(measure, FAMILIES))
