"""The bxCAN controller, from chapter 24 of ST's RM0008: what a driver with one FIFO can see."""

from collections.abc import Callable

from bus import RECOVERY_BITS, Controller, Frame
from machine import Machine, Peripheral

MCR, MSR, TSR, RF0R, IER, ESR, BTR = 0x00, 0x04, 0x08, 0x0C, 0x14, 0x18, 0x1C
MAILBOXES, FIFO = 0x180, 0x1B0
FMR, FM1R, FS1R, FFA1R, FA1R, FILTERS = 0x200, 0x204, 0x20C, 0x214, 0x21C, 0x240


def identifier_register(frame: Frame) -> int:
    return frame.wide_id() << 3 | frame.extended << 2 | frame.remote << 1


class BxCan(Peripheral, Controller):
    def __init__(self, machine: Machine, clock: Callable[[], float | None]) -> None:
        """`clock` gives None unless the controller is wired to the transceiver's pins."""
        super().__init__({MCR: 0x0001_0002, BTR: 0x0123_0000, FMR: 0x2A1C_0E01})
        self.machine, self.clock = machine, clock
        # By mailbox, in the order of request.
        self.pending: dict[int, Frame] = {}
        self.on_the_bus = 0
        self.fifo: list[Frame] = []
        self.has_overrun = False
        self.off_until = 0.0

    def quanta(self) -> tuple[int, int]:
        before = 2 + self.bits(BTR, 16, 4)
        return before, before + 1 + self.bits(BTR, 20, 3)

    def is_bus_off(self) -> bool:
        return self.machine.now < self.off_until

    def bit_rate(self) -> float | None:
        clock = self.clock()
        if clock is None or self.bits(MCR, 0, 2) or self.bits(BTR, 30, 2) or self.is_bus_off():
            return None
        return clock / (1 + self.bits(BTR, 0, 10)) / self.quanta()[1]

    def go_bus_off(self) -> None:
        recovery = RECOVERY_BITS / (self.bit_rate() or 1)
        self.off_until = self.machine.now + (recovery if self.bits(MCR, 6) else float("inf"))

    def offered(self) -> Frame | None:
        order = list(self.pending)
        if not self.bits(MCR, 2):
            order.sort(key=lambda mailbox: (self.pending[mailbox].wide_id(), mailbox))
        self.on_the_bus = order[0] if order else 0
        return self.pending.get(self.on_the_bus)

    def sent(self) -> None:
        self.pending.pop(self.on_the_bus, None)

    def passes(self, frame: Frame) -> bool:
        """Only filter 0 is modelled, as a 32-bit mask for FIFO 0."""
        setup = [self.bits(register, 0) for register in (FMR, FM1R, FS1R, FFA1R, FA1R)]
        differences = identifier_register(frame) ^ self[FILTERS]
        return setup == [0, 0, 1, 0, 1] and not differences & self[FILTERS + 4]

    def receive(self, frame: Frame) -> None:
        if self.passes(frame):
            if len(self.fifo) == 3:
                self.fifo.pop()
                self.has_overrun, self.lost = True, self.lost + 1
            self.fifo.append(frame)

    def interrupts(self) -> bool:
        return bool(self.fifo and self.bits(IER, 1))

    def read(self, offset: int) -> int:
        if offset == MSR:
            return self.bits(MCR, 0, 2)
        if offset == TSR:
            empty = [mailbox for mailbox in range(3) if mailbox not in self.pending]
            return sum(1 << 26 + mailbox for mailbox in empty) | min(empty, default=0) << 24
        if offset == RF0R:
            return len(self.fifo) | (len(self.fifo) == 3) << 3 | self.has_overrun << 4
        if offset == ESR:
            return 0b111 * self.is_bus_off()
        if FIFO <= offset < FIFO + 16:
            frame = self.fifo[0]
            data = int.from_bytes(frame.padded(), "little")
            words = [
                identifier_register(frame),
                frame.length_code(),
                data & 0xFFFF_FFFF,
                data >> 32,
            ]
            return words[(offset - FIFO) // 4]
        return self[offset]

    def write(self, offset: int, value: int) -> None:
        if offset == TSR:
            self.pending = {n: it for n, it in self.pending.items() if not value >> 8 * n + 7 & 1}
        elif offset == RF0R:
            self.has_overrun &= not value & 0x10
            self.fifo = self.fifo[1:] if value & 0x20 else self.fifo
        elif offset == BTR:
            assert self.bits(MCR, 0, 2) == 1, "BTR is written outside initialisation mode"
        elif FM1R <= offset <= FFA1R:
            assert self.bits(FMR, 0), "the filters are set up while they run"
        elif MAILBOXES <= offset < FIFO:
            mailbox, register = divmod(offset - MAILBOXES, 16)
            assert mailbox not in self.pending, "a mailbox is written while it is full"
            if register == 0 and value & 1:
                data = (self[offset + 12] << 32 | self[offset + 8]).to_bytes(8, "little")
                extended = bool(value & 4)
                identifier = value >> (3 if extended else 21)
                self.pending[mailbox] = Frame(identifier, data[: self[offset + 4] & 15], extended)
        self.registers[offset] = value
