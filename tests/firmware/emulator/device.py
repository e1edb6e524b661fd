"""A board across its restarts, with a record of all that is done to its flash."""

import random
from collections.abc import Callable
from dataclasses import dataclass

from board import Board, WatchdogReset
from bus import Frame
from machine import Restart
from stm32_boards import NucleoG474

CHUNK = 32
BIT_RATE = 250_000


@dataclass
class Operation:
    """The erase of a page, which has no data, or the programming of one chunk."""

    cells: range
    data: bytearray | None

    def apply(self, flash: bytearray, start: int) -> None:
        place = slice(self.cells.start - start, self.cells.stop - start)
        if self.data is None:
            flash[place] = b"\xff" * len(self.cells)
        else:
            flash[place] = bytes(a & b for a, b in zip(flash[place], self.data, strict=True))

    def tear(self, flash: bytearray, start: int, chance: random.Random) -> range:
        """Does a part of it, as before a power cut. Gives the cells that are left in between."""
        if self.data is None:
            # An erase works on all cells at once.
            done, torn = 0, self.cells
        else:
            done = chance.randrange(0, CHUNK, 8)
            torn = self.cells[done : done + 8]
            Operation(self.cells[:done], self.data[:done]).apply(flash, start)
        share = chance.choice([0.02, 0.5, 0.98])
        for index, cell in enumerate(torn):
            changed = sum((chance.random() < share) << bit for bit in range(8))
            if self.data is None:
                flash[cell - start] |= changed
            else:
                flash[cell - start] &= self.data[done + index] | ~changed
        return torn


class Device:
    def __init__(self, board: Callable[[bytes, int], Board], flash: bytes, torn: range) -> None:
        self.board = board
        self.operations: list[Operation] = []
        self.restarts: list[str] = []
        self.listener: Callable[[Frame], None] = lambda _: None
        self.earlier = 0.0
        self.power_up(flash, {it & ~7 for it in torn})

    def power_up(self, flash: bytes, torn: set[int]) -> None:
        self.chip = chip = self.board(flash, BIT_RATE)
        chip.cycles_per_instruction = chip.worst_cycles_per_instruction
        chip.has_typical_flash, chip.nap, chip.on_flash = True, 50e-6, self.record
        if isinstance(chip, NucleoG474):
            chip.flash_control.seconds_per_poll = 20e-6
            chip.flash_control.tear(*torn)

    def restart(self, cause: str) -> None:
        self.restarts.append(cause)
        self.earlier += self.chip.now
        torn = self.chip.flash_control.torn if isinstance(self.chip, NucleoG474) else set()
        self.power_up(self.chip.flash(), torn)

    def record(self, cells: range, data: bytes | None) -> None:
        if data is None:
            self.operations.append(Operation(cells, None))
            return
        for cell, byte in zip(cells, data, strict=True):
            last = self.operations[-1] if self.operations else None
            if byte == 0xFF:
                continue
            if not last or last.data is None or cell not in last.cells:
                start = cell - cell % CHUNK
                last = Operation(range(start, start + CHUNK), bytearray(b"\xff" * CHUNK))
                self.operations.append(last)
            assert last.data is not None
            last.data[cell % CHUNK] = byte

    @property
    def now(self) -> float:
        return self.earlier + self.chip.now

    def step(self) -> None:
        try:
            self.chip.step()
        except Restart:
            self.restart("request")
        except WatchdogReset:
            self.restart("watchdog")
        while self.chip.bus.heard:
            self.listener(self.chip.bus.heard.pop(0)[1])

    def run_until(self, is_done: Callable[[], object], seconds: float) -> bool:
        end = self.now + seconds
        while not is_done():
            if self.now >= end:
                return False
            self.step()
        return True

    def wait(self, seconds: float) -> None:
        self.run_until(lambda: False, seconds)

    def skip(self, seconds: float) -> None:
        """Lets time pass in leaps, as if the processor stood still between short runs."""
        end, restarts = self.now + seconds, len(self.restarts)
        while self.now < end and len(self.restarts) == restarts:
            self.wait(0.001)
            # Embassy's clock must be served twice in each lap of 65 ms.
            self.chip.now += 0.03

    def send(self, frame: Frame) -> None:
        """Returns when the frame has passed, as the time for its reply starts then."""
        self.chip.bus.waiting.append(frame)
        self.run_until(lambda: not self.chip.bus.waiting, 10)
