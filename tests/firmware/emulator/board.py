"""What the scenarios see of any board."""

from collections.abc import Callable

from bus import Bus, Controller
from machine import Machine


class WatchdogReset(Exception):
    pass


class Board(Machine):
    """A subclass names the pins as the generated README does."""

    unique_id = bytes.fromhex("35ffd9054d53383421651043")
    # With the level at which it is lit.
    run_led: tuple[str, bool]
    error_led: str
    termination: str
    switches: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    # Most instructions take one cycle, and a branch with the flash's wait states up to five.
    worst_cycles_per_instruction = 3.0
    # An RP2040's flash chip then takes its usual times, and not the longest that it may.
    has_typical_flash = False

    def __init__(self, flash: bytes) -> None:
        super().__init__(flash)
        self.analog = 0
        self.grounded: set[str] = set()
        # Addresses in the flash that have been erased or programmed.
        self.touched: set[int] = set()
        self.erased_pages = 0
        # Is told before cells are programmed with data, or erased.
        self.on_flash: Callable[[range, bytes | None], None] = lambda *_: None
        self.watchdog_bites_at = float("inf")

    def connect(self, can: Controller, bit_rate: int) -> None:
        self.can, self.bus = can, Bus(can, bit_rate)

    def level(self, pin: str) -> bool:
        """That of an output."""
        raise NotImplementedError

    def pending_interrupt(self) -> int | None:
        raise NotImplementedError

    def erase(self, page: range) -> None:
        self.on_flash(page, None)
        self.cpu.mem_write(page.start, b"\xff" * len(page))
        self.erased_pages += 1
        self.touched.update((page.start, page.stop - 1))

    def advance(self) -> int | None:
        if self.now > self.watchdog_bites_at:
            raise WatchdogReset
        self.bus.advance(self.now)
        return self.pending_interrupt()
