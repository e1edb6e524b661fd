"""Takes a firmware through scenario.txt, checks all that it sends, and counts instructions."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import transfers
from emulator import FAULTS_CHANGED, Board, Pass, Register

SCENARIO = Path(__file__).with_name("scenario.txt")
GROUPS = {
    "edsmith": {"typical", "one-tpdo"},
    "peers": {"zencan", "canopen-rs"},
    "all": {"typical", "one-tpdo", "zencan", "canopen-rs"},
}
FAULTS = ["valve-stuck", "error-passive", "bus-off", "overrun"]


@dataclass(frozen=True)
class Step:
    line: int
    # The figure that it is counted for, if any.
    figure: str
    action: list[str]
    expected: list[str]


def steps_for(player: str) -> Iterator[Step]:
    takes_part = False
    for number, line in enumerate(SCENARIO.read_text().splitlines(), 1):
        if line.startswith("["):
            names = line[1 : line.index("]")].split()
            takes_part = any(player in GROUPS.get(name, {name}) for name in names)
        elif line and not line.startswith("#") and takes_part:
            figure, _, rest = line.rpartition(": ")
            action, _, expected = rest.partition("->")
            yield Step(number, figure, action.split(), expected.split())


def whole(passes: list[Pass]) -> tuple[int, list[str]]:
    return sum(it.instructions for it in passes), [frame for it in passes for frame in it.sent]


def perform(board: Board, action: list[str]) -> tuple[int, list[str]]:
    """The instructions that an action takes, and what comes of it."""
    match action:
        case ["power"]:
            return whole([board.power(), board.wake()])
        case ["wait", milliseconds]:
            return whole([board.tick() for _ in range(int(milliseconds))])
        case ["measure", position]:
            return whole([board.measure(int(position, 16))])
        case ["faults", *names]:
            board.registers[Register.FAULTS] = sum(1 << FAULTS.index(name) for name in names)
            return whole([board.wake(FAULTS_CHANGED)])
        case ["transmitter", state]:
            board.registers[Register.TRANSMITTER_BUSY] = int(state == "busy")
            return whole([board.wake()])
        case ["register", name]:
            return 0, [f"{board.registers[Register[name]]:X}"]
        case ["segmented"]:
            return transfers.download(board, transfers.segmented())
        case ["block"]:
            return transfers.download(board, transfers.block())
        case _:
            done = board.receive(*action)
            return done.until_last_frame or done.instructions, done.sent


def play(image: bytes, player: str) -> dict[str, int]:
    """The highest count for each figure, and the peak stack. A wrong frame ends the program."""
    board, mistakes = Board(image), []
    figures: dict[str, int] = {}
    for step in steps_for(player):
        instructions, outcome = perform(board, step.action)
        # A stack may need further passes to finish, but not for a step that is counted.
        late = board.wake().sent + board.wake().sent
        if sorted(outcome + late) != sorted(step.expected) or (step.figure and late):
            place = f"{SCENARIO}:{step.line}"
            mistakes.append(f"{place}: {player} gives {outcome} then {late}, not {step.expected}")
        if step.figure:
            figures[step.figure] = max(figures.get(step.figure, 0), instructions)
    if mistakes:
        sys.exit("\n".join(mistakes))
    return figures | {"stack": board.peak_stack}
