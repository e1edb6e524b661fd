"""The MCP2515, from Microchip's data sheet: one transmit buffer, and two to receive."""

from bus import RECOVERY_BITS, Controller, Frame
from machine import Machine

CANSTAT, CANCTRL, CNF3, CNF2, CNF1 = 0x0E, 0x0F, 0x28, 0x29, 0x2A
CANINTE, CANINTF, EFLG, TXB0CTRL, RXB0CTRL, RXB1CTRL = 0x2B, 0x2C, 0x2D, 0x30, 0x60, 0x70
REQUEST, CONFIGURATION = 0x08, 0x80
# By receive buffer.
MASKS, FILTERS = (0x20, 0x24), ((0x00, 0x04), (0x08, 0x10, 0x14, 0x18))
# The instructions that imply an address.
READS, WRITES = {0x90: RXB0CTRL + 1, 0x94: RXB1CTRL + 1}, {0x40: TXB0CTRL + 1}


class Mcp2515(Controller):
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.registers = bytearray(128)
        self.registers[CANCTRL] = 0x87
        # A reset leaves the filters undefined.
        for at in FILTERS[0] + FILTERS[1]:
            self.registers[at : at + 4] = b"\xa5" * 4
        self.is_awake = False
        self.off_until = 0.0
        # What has come since the chip was selected.
        self.command = bytearray()

    def is_alerting(self) -> bool:
        return bool(self.registers[CANINTE] & self.registers[CANINTF])

    def quanta(self) -> tuple[int, int]:
        cnf2 = self.registers[CNF2]
        before, after = 3 + (cnf2 & 7) + (cnf2 >> 3 & 7), 1 + (self.registers[CNF3] & 7)
        assert cnf2 & 0x80 and after > 1 + (self.registers[CNF1] >> 6)
        return before, before + after

    def bit_rate(self) -> float | None:
        if self.registers[CANCTRL] >> 5 or not self.is_awake or self.machine.now < self.off_until:
            return None
        return 16e6 / 2 / (1 + (self.registers[CNF1] & 63)) / self.quanta()[1]

    def go_bus_off(self) -> None:
        self.off_until = self.machine.now + RECOVERY_BITS / (self.bit_rate() or 1)

    def offered(self) -> Frame | None:
        control, high, low, eid8, eid0, length, *data = self.registers[TXB0CTRL : TXB0CTRL + 14]
        if not control & REQUEST:
            return None
        identifier = high << 3 | low >> 5
        if low & 8:
            identifier = identifier << 18 | (low & 3) << 16 | eid8 << 8 | eid0
        return Frame(identifier, bytes(data[: length & 15]), bool(low & 8))

    def sent(self) -> None:
        self.registers[TXB0CTRL] &= ~REQUEST

    def accepts(self, buffer: int, frame: Frame) -> bool:
        """Mode 11 takes anything, also a frame with an error (register 4-1)."""
        mode = self.registers[RXB0CTRL + 0x10 * buffer] >> 5 & 3
        assert mode in (0, 3), "a reserved mode"
        assert not any(self.registers[MASKS[buffer] :][:4]), "only open masks are modelled"
        kinds = [bool(self.registers[at + 1] & 8) for at in FILTERS[buffer]]
        return mode == 3 or not frame.is_broken and frame.extended in kinds

    def receive_broken(self, frame: Frame) -> None:
        self.receive(frame)

    def receive(self, frame: Frame) -> None:
        if self.accepts(0, frame):
            buffer = self.registers[CANINTF] & 1 & self.registers[RXB0CTRL] >> 2
        elif self.accepts(1, frame):
            buffer = 1
        else:
            return
        if self.registers[CANINTF] >> buffer & 1:
            self.registers[EFLG] |= 0x40 << buffer
            self.lost += 1
            return
        standard, extension = divmod(frame.wide_id(), 1 << 18)
        flags = 1 << 19 if frame.extended else frame.remote << 20
        head = (standard << 21 | flags | extension).to_bytes(4, "big")
        length = frame.length_code() | (frame.extended and frame.remote) << 6
        at = RXB0CTRL + 0x10 * buffer + 1
        self.registers[at : at + 13] = head + bytes([length]) + frame.padded()
        self.registers[CANINTF] |= 1 << buffer

    def read(self, address: int) -> int:
        if address == EFLG:
            return self.registers[EFLG] | 0x35 * (self.machine.now < self.off_until)
        return self.registers[CANCTRL] & 0xE0 if address == CANSTAT else self.registers[address]

    def write(self, address: int, value: int) -> None:
        if address <= CNF1 and address != CANCTRL:
            assert self.read(CANSTAT) == CONFIGURATION, "timing or filters are written on the bus"
        if TXB0CTRL < address < TXB0CTRL + 14:
            assert not self.offered(), "the transmit buffer is written while it is full"
        if address == CANCTRL and value & 0x10:
            self.sent()
        self.registers[address] = value

    def exchange(self, byte: int) -> int:
        self.command.append(byte)
        instruction, count = self.command[0], len(self.command)
        if instruction == 0x81:
            self.registers[TXB0CTRL] |= REQUEST
        elif count == 1:
            assert instruction in (0x02, 0x03, 0x05, 0xA0, *READS, *WRITES), hex(instruction)
        elif instruction == 0xA0:
            return self.registers[CANINTF] & 3 | self.registers[TXB0CTRL] >> 1 & 4
        elif instruction in READS:
            return self.read(READS[instruction] + count - 2)
        elif instruction in WRITES:
            self.write(WRITES[instruction] + count - 2, byte)
        elif instruction == 0x03 and count > 2:
            return self.read(self.command[1] + count - 3)
        elif instruction == 0x02 and count > 2:
            self.write(self.command[1] + count - 3, byte)
        elif instruction == 0x05 and count == 4:
            _, address, mask, _ = self.command
            self.write(address, self.registers[address] & ~mask | byte & mask)
        return 0xFF

    def deselect(self) -> None:
        if self.command and self.command[0] in READS:
            self.registers[CANINTF] &= ~(1 << (self.command[0] >> 2 & 1))
        self.command.clear()
