"""Takes a firmware through scenario.txt, and checks all that it sends."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from emulator import ERROR_CHANGED, ERROR_PRESENT, MEASURED, RECEIVED, Board, Register, Turn

SCENARIO = Path(__file__).with_name("scenario.txt")


@dataclass(frozen=True)
class Step:
    line: int
    action: list[str]
    expected: list[str]


def steps_for(stack: str) -> Iterator[Step]:
    stacks = []
    for number, line in enumerate(SCENARIO.read_text().splitlines(), 1):
        if line.startswith("["):
            stacks = line[1 : line.index("]")].split()
        elif line and not line.startswith("#") and (stack in stacks or stacks == ["all"]):
            action, _, expected = line.partition("->")
            yield Step(number, action.split(), expected.split())


def turns_of(action: list[str], board: Board) -> Iterator[Turn]:
    match action:
        case ["power"]:
            yield {Register.TIME: 0}
        case ["wait", milliseconds]:
            for _ in range(int(milliseconds)):
                yield {Register.TIME: board.registers[Register.TIME] + 1000}
        case ["measure", position, speed]:
            values = {Register.POSITION: int(position, 16), Register.SPEED: int(speed, 16)}
            yield {Register.EVENTS: MEASURED, **values}
        case ["error", state]:
            yield {Register.EVENTS: ERROR_CHANGED | (ERROR_PRESENT if state == "on" else 0)}
        case ["transmitter", state]:
            yield {Register.TRANSMITTER_BUSY: int(state == "busy")}
        case ["bit-rate"]:
            board.sent.append(str(board.registers[Register.BIT_RATE]))
        case _:
            identifier, digits = action[0].split("#")
            data = int.from_bytes(bytes.fromhex(digits), "little")
            yield {
                Register.EVENTS: RECEIVED,
                Register.RECEIVED_HEADER: len(digits) // 2 << 16 | int(identifier, 16),
                Register.RECEIVED_LOW: data & 0xFFFF_FFFF,
                Register.RECEIVED_HIGH: data >> 32,
            }
    # A stack may need further turns to finish.
    yield from ({}, {})


def peak_stack(image: Path, stack: str) -> int:
    """Ends the program if the firmware sends anything but what is expected."""
    board, mistakes = Board(image), []
    lives: list[list[Step]] = []
    for step in steps_for(stack):
        if step.action == ["power"]:
            lives.append([])
        lives[-1].append(step)

    def play(steps: list[Step]) -> Iterator[Turn]:
        for step in steps:
            yield from turns_of(step.action, board)
            if board.sent != step.expected:
                place = f"{SCENARIO}:{step.line}"
                mistakes.append(f"{place}: {stack} gives {board.sent}, not {step.expected}")
            board.sent.clear()

    for life in lives:
        board.power(play(life))
    if mistakes:
        sys.exit("\n".join(mistakes))
    return board.peak_stack
