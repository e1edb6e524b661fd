"""The FDCAN controller, from chapter 44 of ST's RM0440: classic frames, FIFO 0 and no filters."""

from collections.abc import Callable

from bus import RECOVERY_BITS, Controller, Frame
from machine import Machine, Peripheral

CCCR, NBTP, PSR, IR, IE, ILE, RXGFC = 0x18, 0x1C, 0x44, 0x50, 0x54, 0x5C, 0x80
RXF0S, RXF0A, TXBC, TXFQS, TXBRP, TXBAR = 0x90, 0x94, 0xC0, 0xC4, 0xC8, 0xCC
RECEIVED, LOST, SENT, BUS_OFF = 1 << 0, 1 << 2, 1 << 7, 1 << 19
RX_ELEMENTS, TX_ELEMENTS, ELEMENT = 0xB0, 0x278, 72


class FdCan(Peripheral, Controller):
    def __init__(self, machine: Machine, clock: Callable[[], float | None]) -> None:
        super().__init__({0x00: 0x3214_1218, 0x04: 0x8765_4321, CCCR: 1, NBTP: 0x0600_0A03})
        self.machine, self.clock = machine, clock
        self.ram = Peripheral()
        self.off_until = 0.0
        self.empty_fifos()

    def empty_fifos(self) -> None:
        self.pending: list[int] = []
        self.put_index = self.get_index = self.filled = 0

    def flag(self, bit: int) -> None:
        self.registers[IR] = self[IR] | bit

    def interrupts(self) -> bool:
        return bool(self[IR] & self[IE] and self.bits(ILE, 0))

    def quanta(self) -> tuple[int, int]:
        before = 2 + self.bits(NBTP, 8, 8)
        return before, before + 1 + self.bits(NBTP, 0, 7)

    def bit_rate(self) -> float | None:
        clock = self.clock()
        if clock is None or self.bits(CCCR, 0) or self.machine.now < self.off_until:
            return None
        return clock / (1 + self.bits(NBTP, 16, 9)) / self.quanta()[1]

    def go_bus_off(self) -> None:
        self.recovery = RECOVERY_BITS / (self.bit_rate() or 1)
        self.off_until = float("inf")
        self.registers[CCCR] |= 1
        self.flag(BUS_OFF)

    def offered(self) -> Frame | None:
        if not self.pending:
            return None
        assert not self.bits(TXBC, 24), "frames would leave by priority"
        head, length, low, high = (
            self.ram[TX_ELEMENTS + self.pending[0] * ELEMENT + at] for at in (0, 4, 8, 12)
        )
        assert not length >> 21 & 1, "this is a CAN FD frame"
        data = (high << 32 | low).to_bytes(8, "little")[: length >> 16 & 15]
        extended = bool(head >> 30 & 1)
        return Frame((head & 0x1FFF_FFFF) >> (0 if extended else 18), data, extended)

    def sent(self) -> None:
        self.pending = self.pending[1:]
        self.flag(SENT)

    def receive(self, frame: Frame) -> None:
        if self.bits(RXGFC, 0, 6):
            return
        if self.filled == 3:
            self.lost += 1
            self.flag(LOST)
            return
        at = RX_ELEMENTS + (self.get_index + self.filled) % 3 * ELEMENT
        head = frame.wide_id() | frame.remote << 29 | frame.extended << 30
        high, low = divmod(int.from_bytes(frame.padded(), "little"), 1 << 32)
        for index, word in enumerate([head, 1 << 31 | frame.length_code() << 16, low, high]):
            self.ram.write(at + 4 * index, word)
        self.filled += 1
        self.flag(RECEIVED)

    def read(self, offset: int) -> int:
        if offset == PSR:
            return 0xE0 * (self.machine.now < self.off_until)
        if offset == RXF0S:
            return self.filled | self.get_index << 8
        if offset == TXFQS:
            return 3 - len(self.pending) | self.put_index << 16 | (len(self.pending) == 3) << 21
        if offset == TXBRP:
            return sum(1 << index for index in self.pending)
        return self[offset]

    def write(self, offset: int, value: int) -> None:
        if offset == CCCR:
            value &= -1 if value & 1 else ~2
            if value & 2:
                self.empty_fifos()
            if not value & 1 and self.off_until == float("inf"):
                self.off_until = self.machine.now + self.recovery
        elif offset in (NBTP, RXGFC, TXBC):
            assert self.bits(CCCR, 0, 2) == 3, "a protected register is written while it is closed"
        elif offset == IR:
            value = self[IR] & ~value
        elif offset == RXF0A:
            assert self.filled and value == self.get_index
            self.get_index, self.filled = (value + 1) % 3, self.filled - 1
        elif offset == TXBAR:
            assert value == 1 << self.put_index and len(self.pending) < 3
            self.pending.append(self.put_index)
            self.put_index, value = (self.put_index + 1) % 3, 0
        self.registers[offset] = value
