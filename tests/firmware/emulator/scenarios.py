"""Runs a firmware image: scenarios.py BOARD ELF CLASS, where the class is the image's device."""

import itertools
import random
import sys
import unittest

from board import Board, WatchdogReset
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
    """One board on a bus with a master."""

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


class Temposonics(Bench):
    node_id, kbit = 127, 250

    def test_it_boots_and_answers_sdo(self) -> None:
        self.boot()
        self.assertEqual(self.read(0x1000, 0), 0x000A_0196)
        self.assertEqual(self.read(0x1018, 1), 0x40)
        self.send("67F#4034120000000000")
        self.expect("5FF#8034120000000206")

    def test_the_serial_number_is_the_fnv_hash_of_the_unique_id(self) -> None:
        self.boot()
        expected = 2166136261
        for byte in self.chip.unique_id:
            expected = (expected ^ byte) * 16777619 % 2**32
        self.assertEqual(self.read(0x1018, 4), expected)

    def test_tpdos_follow_the_analogue_input_each_millisecond(self) -> None:
        self.boot()
        self.send("000#017F")
        # The rod has 1000 mm, in steps of 0.1 mm.
        for level, steps in [(1024, 2500), (3072, 7500)]:
            self.chip.analog = level
            self.wait(0.11)
            tpdos = [frame.data for _, frame in self.wait(0.02) if frame.id == 0x1FF]
            self.assertAlmostEqual(len(tpdos), 20, delta=1)
            self.assertEqual(set(tpdos), {steps.to_bytes(4, "little") + bytes(2)})

    def test_the_heartbeat_keeps_time_across_a_lap_of_the_counter(self) -> None:
        self.boot()
        self.write(0x1017, 0, 500, 2)
        times = [time for time, frame in self.wait(2.6) if frame.id == 0x77F]
        self.assertGreaterEqual(len(times), 5)
        for earlier, later in itertools.pairwise(times[-5:]):
            self.assertAlmostEqual(later - earlier, 0.5, delta=0.002)

    def test_saved_values_outlast_a_reset_and_spare_the_program(self) -> None:
        # Three saves use both banks, and the first one again.
        for period in (7, 8, 9):
            self.boot()
            self.write(0x6200, 0, period, 2)
            self.write(0x1010, 1, SAVE, 4)
            self.write(0x6200, 0, 100, 2)
            touched = self.chip.touched
            self.assertTrue(touched)
            self.assertFalse([it for it in touched for part in self.image if it in part])
            stack = self.chip.stack_used()
            self.power_cycle()
            self.boot()
            self.assertEqual(self.read(0x6200, 0), period)
            self.power_cycle()
        print(f"{stack} bytes of stack, from power-up to a save")

    def test_lss_stores_a_node_id_and_a_rate(self) -> None:
        self.boot()
        self.lss("0401")
        self.lss("5E", "5E7F")
        self.lss("110C", "1100")
        self.lss("130002", "1300")
        self.lss("17", "1700")
        self.node_id, self.kbit = 12, 500
        self.power_cycle()
        self.boot()
        self.assertEqual(self.read(0x1018, 1), 0x40)

    def test_lss_switches_to_each_rate_with_a_sample_point_that_cia_allows(self) -> None:
        self.boot()
        for kbit in [rate for rate in RATES if rate != 100]:
            self.switch_rate(kbit)
            self.assertEqual(self.read(0x1018, 1), 0x40)
            self.assertEqual(self.chip.can.bit_rate(), kbit * 1000)
            before, whole = self.chip.can.quanta()
            self.assertTrue((0.75 if kbit >= 800 else 0.85) <= before / whole <= 0.9, kbit)

    def test_a_full_bus_loses_no_frame(self) -> None:
        """The shortest frames at 1 Mbit/s are SYNCs, which a TPDO on every 240th one counts."""
        self.boot()
        self.switch_rate(1000)
        self.write(0x1800, 2, 240, 1)
        self.send("000#017F")
        self.wait(0.11)
        self.chip.cycles_per_instruction = self.chip.worst_cycles_per_instruction
        self.send(*["080#"] * (3 * 240 - 1))
        self.assertEqual([frame.id for _, frame in self.wait(0.036)], [0x1FF] * 2)
        self.send("080#")
        self.assertEqual([frame.id for _, frame in self.wait(0.002)], [0x1FF])
        self.assertEqual(self.chip.can.lost, 0)

    def test_frames_leave_in_order_and_not_by_priority(self) -> None:
        self.boot()
        self.chip.bus.acknowledges = False
        self.send("7E5#0401000000000000", "7E5#5E00000000000000", "7E5#0400000000000000")
        self.request(0x40, 0x1000, 0)
        self.assertEqual(self.wait(0.01), [])
        self.chip.bus.acknowledges = True
        self.assertEqual([frame.id for _, frame in self.wait(0.01)], [0x7E4, 0x5FF])

    def test_odd_frames_do_no_harm(self) -> None:
        self.boot()
        upload = bytes.fromhex("4018100100000000")
        self.send("0000067F#4018100100000000", f"{0x67F << 18:08X}#4018100100000000", "67F#R")
        self.assertEqual(self.wait(0.01), [])
        self.chip.bus.waiting.append(Frame(0x67F, upload, dlc=15))
        self.expect("5FF#4218100140000000")

    def test_a_frame_with_a_bus_error_is_not_obeyed(self) -> None:
        self.boot()
        self.chip.bus.waiting.append(Frame(0x000, bytes([1, 127]), is_broken=True))
        self.assertEqual(self.wait(0.12), [])

    def test_a_word_that_a_power_cut_has_torn_does_not_stop_the_boot(self) -> None:
        if self.board is not NucleoG474:
            self.skipTest("this flash has no ECC")
        self.boot()
        self.write(0x1010, 1, SAVE, 4)
        first_written = min(self.chip.touched) & ~7
        self.power_cycle()
        assert isinstance(self.chip, NucleoG474)
        self.chip.flash_control.tear(first_written + 32)
        self.boot()
        self.assertEqual(self.chip.flash_control[0x18], 0x1238, "the fault came, and is cleared")

    def test_the_watchdog_ends_a_hang(self) -> None:
        self.boot()
        self.chip.pc = self.chip.word(self.chip.vectors + 4 * 3)
        self.chip.cycles_per_instruction *= 100
        with self.assertRaises(WatchdogReset):
            self.wait(5)


class Posihall(Bench):
    """It has the errors and the LEDs of the standards, and a termination."""

    node_id, kbit = 127, 125

    def error_code(self) -> int:
        return int.from_bytes(self.next_on(0xFF).data[:2], "little")

    def test_frames_that_are_lost_during_a_save_are_reported(self) -> None:
        self.boot()
        self.request(0x23, 0x1010, 1, SAVE)
        self.send(*["123#"] * 60)
        self.assertEqual(self.error_code(), 0x8110)
        self.assertEqual(self.error_code(), 0)

    def test_the_rest_of_an_earlier_program_is_blank_storage(self) -> None:
        flash = bytearray(random.Random(1).randbytes(self.board.flash_size))
        for part in self.image:
            at = part.start - self.board.flash_start
            flash[at : at + len(part)] = self.chip.cpu.mem_read(part.start, len(part))
        self.chip = self.board(bytes(flash), self.kbit * 1000)
        self.expect("77F#00", within=2)
        self.assertEqual(self.read(0x1001, 0), 0)
        self.write(0x100C, 0, 77, 2)
        self.request(0x23, 0x1010, 1, SAVE)
        self.expect("5FF#6010100100000000", within=2)
        self.power_cycle()
        self.boot()
        self.assertEqual((self.read(0x100C, 0), self.read(0x1001, 0)), (77, 0))

    def test_it_comes_back_from_bus_off_and_says_so(self) -> None:
        self.boot()
        self.assertFalse(self.chip.level(self.chip.error_led))
        self.chip.can.go_bus_off()
        self.assertEqual(self.wait(0.008), [])
        self.assertTrue(self.chip.level(self.chip.error_led))
        codes = [frame.data[1::-1].hex() for _, frame in self.wait(0.02) if frame.id == 0xFF]
        self.assertEqual(codes, ["8120", "8140", "0000", "0000"])
        self.assertFalse(self.chip.level(self.chip.error_led))
        self.assertEqual(self.read(0x1001, 0), 0)

    def test_the_run_led_blinks_until_the_node_is_started(self) -> None:
        self.boot()
        pin, lit = self.chip.run_led
        for command, expected in [("000#807F", {True, False}), ("000#017F", {lit})]:
            self.send(command)
            levels = set()
            for _ in range(3):
                self.wait(0.1)
                levels.add(self.chip.level(pin))
            self.assertEqual(levels, expected)

    def test_an_entry_switches_the_termination(self) -> None:
        self.boot()
        for on in (True, False):
            self.write(0x2050, 0, on, 1)
            self.wait(0.002)
            self.assertEqual(self.chip.level(self.chip.termination), on)


class TrLinear(Bench):
    """It has address switches."""

    node_id, kbit = 1, 500

    def test_open_switches_leave_the_address_to_lss(self) -> None:
        self.boot()
        self.lss("0401")
        self.lss("5E", "5E01")

    def test_each_switch_counts(self) -> None:
        for self.node_id, index in [(0b1010101, 2), (0b0110011, 1), (0b1001110, 4)]:
            self.kbit = RATES[index]
            self.power_cycle()
            closed = index << 7 | self.node_id
            self.chip.grounded = {it for n, it in enumerate(self.chip.switches) if closed >> n & 1}
            self.boot()


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[3:], verbosity=2)
