"""Runs a firmware image: scenarios.py BOARD ELF CLASS, where the class is the image's device."""

import itertools
import random
import sys
import unittest

from board import WatchdogReset
from bus import Frame
from rig import RATES, SAVE, Bench
from stm32_boards import NucleoG474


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

    def test_the_processor_sleeps_when_there_is_no_work(self) -> None:
        self.boot()
        self.chip.cycles_per_instruction = self.chip.worst_cycles_per_instruction
        before = self.chip.seconds_asleep
        self.wait(0.1)
        share = (self.chip.seconds_asleep - before) / 0.1
        self.assertGreater(share, 0.5)
        print(f"asleep for {share:.0%} of the time, while pre-operational")

    def test_the_heartbeat_keeps_time_across_a_lap_of_the_counter(self) -> None:
        self.boot()
        self.write(0x1017, 0, 500, 2)
        times = [time for time, frame in self.wait(2.6) if frame.id == 0x77F]
        self.assertGreaterEqual(len(times), 5)
        for earlier, later in itertools.pairwise(times[-5:]):
            self.assertAlmostEqual(later - earlier, 0.5, delta=0.002)

    def test_saved_values_outlast_a_reset_and_spare_the_program(self) -> None:
        for period in (7, 8, 9):
            self.boot()
            self.save_period(period)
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

    def save_period(self, period: int) -> None:
        self.write(0x6200, 0, period, 2)
        self.write(0x1010, 1, SAVE, 4)

    def test_a_start_erases_ahead_so_that_the_other_bank_is_ready(self) -> None:
        self.boot()
        self.save_period(1)
        # The first save writes at the start of both banks, and each takes 160 bytes.
        bank = (max(self.chip.touched) & ~31) - (min(self.chip.touched) & ~31) + 32
        for period in range(2, bank // 160 + 1):
            self.save_period(period)
        self.power_cycle()
        self.expect("77F#00", within=1)
        erased = self.chip.erased_pages
        self.assertGreater(erased, 0)
        self.save_period(999)
        self.assertEqual(self.chip.erased_pages, erased)
        self.power_cycle()
        self.boot()
        self.assertEqual(self.read(0x6200, 0), 999)
        print(f"{bank // 160} saves in a bank")

    def test_a_save_is_quick_and_erases_nothing_until_the_bank_is_full(self) -> None:
        self.boot()
        for period in range(1, 7):
            started = self.chip.now
            self.save_period(period)
            self.assertLess(self.chip.now - started, 0.1)
        self.assertEqual(self.chip.erased_pages, 0)
        self.chip.touched.clear()
        self.save_period(6)
        self.assertEqual(self.chip.touched, set(), "a save that changes nothing")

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
        self.chip.pc, self.chip.is_asleep = self.chip.word(self.chip.vectors + 4 * 3), False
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


class IoModule(Bench):
    """tests/devices/io.toml"""

    node_id, kbit = 1, 250

    def levels(self) -> int:
        return sum(self.chip.level(pin) << bit for bit, pin in enumerate(self.chip.outputs))

    def test_an_output_falls_when_the_masters_heartbeat_stops(self) -> None:
        self.boot()
        self.write(0x1016, 1, 9 << 16 | 50, 4)
        self.send("000#0101", "201#0100")
        for _ in range(4):
            self.send("709#05")
            last_heartbeat = self.chip.now
            self.wait(0.04)
            self.assertEqual(self.levels(), 1)
        while self.levels() and self.chip.now < last_heartbeat + 0.1:
            self.chip.step()
        # The frame takes 0.3 ms, and the pins are driven each millisecond.
        delay = self.chip.now - last_heartbeat
        self.assertTrue(0.05 <= delay < 0.052, delay)
        self.expect("081#3081110000000000")
        print(f"the output falls {delay * 1000:.1f} ms after the last heartbeat, of 50 allowed")

    def test_each_pin_is_its_bit(self) -> None:
        self.boot()
        for bit in range(len(self.chip.outputs)):
            self.write(0x6200, 1, 1 << bit, 1)
            self.wait(0.002)
            self.assertEqual(self.levels(), 1 << bit)
        all_open = (1 << len(self.chip.inputs)) - 1
        for bit, pin in enumerate(self.chip.inputs):
            self.chip.grounded, self.chip.analog = {pin}, 1000 + bit
            self.wait(0.003)
            self.assertEqual(self.read(0x6000, 1), all_open ^ 1 << bit)
            self.assertEqual(self.read(0x6401, 1), 8 * (1000 + bit))

    def test_the_pins_leave_time_for_the_bus(self) -> None:
        self.boot()
        self.write(0x6423, 0, 1, 1)
        self.send("000#0101", "201#0101")
        self.chip.cycles_per_instruction = self.chip.worst_cycles_per_instruction
        started, asleep = self.chip.now, self.chip.seconds_asleep
        for step in range(50):
            self.chip.analog = step
            self.wait(0.001)
        share = (self.chip.seconds_asleep - asleep) / (self.chip.now - started)
        self.assertGreater(share, 0.5)
        print(f"asleep for {share:.0%} of the time, with an analogue event each millisecond")

    def test_a_stored_polarity_moves_no_output_at_power_up(self) -> None:
        self.boot()
        self.write(0x6202, 1, 0xFF, 1)
        self.write(0x1010, 1, SAVE, 4)
        self.power_cycle()
        self.boot()
        self.send("000#0101")
        self.wait(0.01)
        self.assertEqual((self.read(0x6202, 1), self.levels()), (0xFF, 0))


class LargeDictionary(Bench):
    """Temposonics, with a string of 4,000 bytes."""

    node_id, kbit = 127, 250

    def test_the_dictionary_is_never_on_the_stack(self) -> None:
        self.expect("77F#00", within=1)
        self.assertLess(self.chip.stack_used(), 2000)


class EmbassyExample(Bench):
    """A thermometer with a TPDO each 500 ms and a heartbeat each second, which measures at 4 Hz."""

    node_id, kbit = 5, 250

    def test_the_other_tasks_readings_reach_the_bus(self) -> None:
        self.boot()
        self.send("000#0105")
        # 825 mV and 1650 mV.
        for level, tenths in [(1024, 325), (2048, 1150)]:
            self.chip.analog = level
            tpdos = [frame.data for _, frame in self.wait(0.8) if frame.id == 0x185]
            self.assertEqual(tpdos[-1], tenths.to_bytes(2, "little"))

    def test_it_sleeps_until_a_frame_or_a_timer(self) -> None:
        self.boot()
        self.wait(0.01)
        started, asleep = self.chip.now, self.chip.seconds_asleep
        self.assertEqual([str(frame) for _, frame in self.wait(2)], ["705#7F"] * 2)
        # To wake each millisecond would take at least 2,000 of the emulator's slices, or 25 ms.
        self.assertLess(self.chip.now - started - (self.chip.seconds_asleep - asleep), 0.015)
        self.request(0x40, 0x2001, 0)
        self.expect("585#4B01200020030000", within=0.002)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[3:], verbosity=2)
