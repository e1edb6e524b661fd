"""One board on a bus with a master. The board and its image are the program's first arguments."""

import sys
import unittest

from board import Board
from bus import Frame
from machine import load
from rp2040 import Feather
from stm32_boards import BluePill, NucleoF446, NucleoG474

BOARDS = {
    "bluepill": BluePill,
    "nucleo-f446re": NucleoF446,
    "nucleo-g474re": NucleoG474,
    "feather-rp2040-can": Feather,
}
SAVE = int.from_bytes(b"save", "little")
# By the index in the table of CiA 305.
RATES = [1000, 800, 500, 250, 125, 100, 50, 20, 10]


class Bench(unittest.TestCase):
    node_id: int
    kbit: int

    def setUp(self) -> None:
        self.board = BOARDS[sys.argv[1]]
        flash, self.image = load(sys.argv[2], self.board.flash_start, self.board.flash_size)
        self.chip: Board = self.board(bytes(flash), self.kbit * 1000)

    def power_cycle(self) -> None:
        self.chip = self.board(self.chip.flash(), self.kbit * 1000)

    def boot(self) -> None:
        self.expect(f"{0x700 + self.node_id:03X}#00", within=0.1)

    def wait(self, seconds: float) -> list[tuple[float, Frame]]:
        """Gives the frames that came meanwhile, and forgets all."""
        end = self.chip.now + seconds
        self.chip.bus.heard.clear()
        while self.chip.now < end:
            self.chip.step()
        heard, self.chip.bus.heard = self.chip.bus.heard, []
        return heard

    def send(self, *frames: str) -> None:
        self.chip.bus.waiting.extend(map(Frame.parse, frames))

    def next_on(self, identifier: int, within: float = 1.5) -> Frame:
        end, heard = self.chip.now + within, self.chip.bus.heard
        while self.chip.now < end:
            for index, (_, frame) in enumerate(heard):
                if frame.id == identifier:
                    return heard.pop(index)[1]
            self.chip.step()
        self.fail(f"nothing came on {identifier:03X}h; the processor is at {self.chip.pc:#x}")

    def expect(self, text: str, within: float = 1.5) -> None:
        self.assertEqual(str(self.next_on(Frame.parse(text).id, within)), text)

    def request(self, command: int, index: int, sub: int, value: int = 0) -> bytes:
        data = bytes([command, index & 0xFF, index >> 8, sub]) + value.to_bytes(4, "little")
        self.chip.bus.waiting.append(Frame(0x600 + self.node_id, data))
        return data[1:4]

    def read(self, index: int, sub: int) -> int:
        address = self.request(0x40, index, sub)
        reply = self.next_on(0x580 + self.node_id).data
        self.assertEqual((reply[0] & 0xF2, reply[1:4]), (0x42, address))
        return int.from_bytes(reply[4:], "little")

    def write(self, index: int, sub: int, value: int, size: int) -> None:
        address = self.request(0x23 | 4 - size << 2, index, sub, value)
        self.assertEqual(self.next_on(0x580 + self.node_id).data[:4], b"\x60" + address)

    def lss(self, request: str, reply: str | None = None) -> None:
        self.send(f"7E5#{request:0<16}")
        if reply:
            self.expect(f"7E4#{reply:0<16}")

    def switch_rate(self, kbit: int) -> None:
        self.lss("0401")
        self.lss(f"1300{RATES.index(kbit):02X}", "1300")
        self.lss("1502")
        while self.chip.bus.waiting or self.chip.bus.current:
            self.chip.step()
        self.wait(0.006)
        self.chip.bus.bit_rate = kbit * 1000
        self.lss("0400")
