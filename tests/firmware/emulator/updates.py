"""Updates over CAN: updates.py BOARD FOLDER EDSMITH [TEST...], where `Releases` describes FOLDER."""

import contextlib
import itertools
import os
import random
import socket
import struct
import subprocess
import sys
import unittest
import zlib
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path

from bus import Frame
from canopen.sdo.exceptions import SdoAbortedError
from device import BIT_RATE, Device, Operation
from machine import load
from masters import CLEAR, CONFIRM, CONTROL, IDENTIFICATION, START, STATUS, STOP, Master
from rig import BOARDS, SAVE

BOARD, FOLDER, EDSMITH = BOARDS[sys.argv[1]], Path(sys.argv[2]), sys.argv[3]
# From docs/update.md.
HEADER, MAP, KEY, SUMS = 212, 80, slice(104, 136), 136
WRONG_STATE, REFUSED = 0x0800_0022, 0x0800_0020
# What `commissioned` sets. The description has node-ID 1 at 125 kbit/s.
NODE_ID, GUARD_TIME = 12, 4321


class Releases:
    """The folder has a.elf, which is flashed by cable, and the images of it and of later programs."""

    a, b = ((FOLDER / f"{name}.img").read_bytes() for name in "ab")
    is_signed = any(a[KEY])
    state, slot, slot_size, page, storage = struct.unpack_from("<5I", a, MAP)


def identification(image: bytes) -> int:
    return zlib.crc32(image[HEADER:])


def resealed(image: bytes, at: int, new: bytes) -> bytes:
    """A changed image whose checksums are right again, as anyone can make one."""
    it = bytearray(image)
    it[at : at + len(new)] = new
    struct.pack_into("<2I", it, SUMS, len(it) - HEADER, identification(bytes(it)))
    struct.pack_into("<I", it, SUMS + 8, zlib.crc32(it[: SUMS + 8]))
    return bytes(it)


@cache
def commissioned() -> bytes:
    """The flash with A, after LSS has stored an address and a master a parameter."""
    flash, _ = load(str(FOLDER / "a.elf"), BOARD.flash_start, BOARD.flash_size)
    device = Device(BOARD, bytes(flash), range(0))
    device.chip.bus.bit_rate = 125_000
    master = Master(device, 1)
    master.await_boot_up()
    master.write(0x100C, 0, GUARD_TIME, 2)
    master.write(0x1010, 1, SAVE, 4)
    for request in ("0401", f"11{NODE_ID:02X}", "130003", "17"):
        device.send(Frame.parse(f"7E5#{request:0<16}"))
        device.wait(0.05)
    return device.chip.flash()


def powered(flash: bytes, torn: range = range(0)) -> Master:
    master = Master(Device(BOARD, flash, torn), NODE_ID)
    master.await_boot_up(30)
    return master


@cache
def staged() -> tuple[bytes, list[Operation]]:
    """The flash just before the bootloader swaps B in, and all that was done to it for that."""
    master = powered(commissioned())
    device, started = master.device, master.device.now
    master.stage(Releases.b)
    seconds = device.now - started
    master.command(START)
    assert device.run_until(lambda: device.restarts, 3)
    # A block has 127 frames of 111 bits with 7 bytes each, and an answer. No bit is stuffed here.
    limit = len(Releases.b) / 889 * 128 * 111 / BIT_RATE
    print(f"{len(Releases.b)} bytes take {seconds:.2f} s; the bus alone would take {limit:.2f} s")
    return device.chip.flash(), device.operations


class Case(unittest.TestCase):
    def assert_runs(self, master: Master, *images: bytes) -> None:
        """It also has its settings: the master reaches it only at its node-ID and bit rate."""
        running = master.read(IDENTIFICATION)
        self.assertIn(running, [identification(it) for it in images])
        program = next(it for it in images if identification(it) == running)[HEADER:]
        self.assertTrue(master.device.chip.cpu.mem_read(Releases.slot, len(program)) == program)
        self.assertEqual((master.read(CONTROL), master.read(0x100C, 0)), (START, GUARD_TIME))

    def assert_stays(self, master: Master, image: bytes) -> None:
        self.assert_runs(master, image)
        self.assert_runs(powered(master.device.chip.flash()), image)

    def assert_aborts(self, code: int, master: Master, command: int) -> None:
        with self.assertRaises(SdoAbortedError) as caught:
            master.command(command)
        self.assertEqual(caught.exception.code, code)


class Masters(Case):
    def test_zephyrs_steps(self) -> None:
        master = powered(commissioned())
        self.assert_runs(master, Releases.a)
        # Segments are Zephyr's default. For a large image they take the emulator too long.
        running = master.update_as_zephyr(Releases.b, in_blocks=Releases.is_signed)
        self.assertEqual(running, identification(Releases.b))
        self.assertEqual(master.read(0x2FFF, 0), 77, "an object that only B has")
        self.assert_stays(master, Releases.b)

    def test_lelys_steps_and_back_again(self) -> None:
        master = powered(commissioned())
        for image in (Releases.b, Releases.a):
            master.update_as_lely(image, identification(image), swap_timeout=3)
            self.assertEqual(master.device.restarts.pop(), "request")
            master.device.skip(3.1)
            self.assert_stays(master, image)

    def flash_with_edsmith(self, master: Master, image: str) -> tuple[int, str]:
        """The emulator stands in for an SLCAN adapter and the bus behind it."""
        device, text = master.device, b""
        with socket.create_server(("127.0.0.1", 0)) as server:
            bus = f"slcan:127.0.0.1:{server.getsockname()[1]}"
            words = [EDSMITH, "flash", FOLDER / image, f"--node-id={NODE_ID}", f"--bus={bus}"]
            output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
            program = subprocess.Popen([*words, "--timeout=5s", "--patience=5min"], **output)  # type: ignore[call-overload]
            server.settimeout(60)
            link, _ = server.accept()
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link.setblocking(False)

        def pass_on(frame: Frame) -> None:
            with contextlib.suppress(OSError):
                link.sendall(f"t{frame.id:03X}{len(frame.data)}{frame.data.hex()}\r".encode())

        device.listener = pass_on
        self.addCleanup(program.kill)
        with link:
            while program.poll() is None:
                with contextlib.suppress(OSError):
                    text += link.recv(4096)
                *lines, text = text.split(b"\r")
                for line in [it.decode() for it in lines if it.startswith(b"t")]:
                    device.send(Frame.parse(f"{line[1:4]}#{line[5:]}"))
                device.wait(0.002)
            device.listener = master.hear
            return program.returncode, program.communicate()[0].decode()

    def test_edsmith_flash(self) -> None:
        master = powered(commissioned())
        status, output = self.flash_with_edsmith(master, "b.img")
        identified = f"version 0.2.0 with the identification {identification(Releases.b):08X}h"
        self.assertEqual((status, output), (0, f"node 12 runs {identified}\n"))
        self.assert_stays(master, Releases.b)


class Refusals(Case):
    def assert_refused(self, cases: list[tuple[str, bytes, int]]) -> None:
        master = powered(commissioned())
        for name, image, code in cases:
            with self.subTest(name):
                try:
                    master.stage(image)
                except SdoAbortedError as error:
                    self.assertEqual(error.code, REFUSED)
                self.assertEqual(master.read(STATUS), code << 1)
                master.command(START)
                master.device.wait(0.1)
                self.assert_runs(master, Releases.a)
        self.assertEqual(master.device.restarts, [])
        self.assert_stays(master, Releases.a)

    def test_damaged_and_foreign_images(self) -> None:
        b, moved = Releases.b, struct.pack("<I", Releases.slot + Releases.page)
        self.assert_refused(
            [
                ("truncated", b[:3000], 3),
                ("corrupt", b[:5000] + bytes([b[5000] ^ 4]) + b[5001:], 3),
                ("no image", random.Random(1).randbytes(1000), 2),
                ("another vendor", resealed(b, 8, b"\x55"), 64),
                ("another product", resealed(b, 12, b"\x55"), 64),
                ("another board", resealed(b, 16, b"X"), 65),
                ("another map", resealed(b, MAP + 4, moved), 6),
            ]
        )

    def test_images_without_the_right_signature(self) -> None:
        if not Releases.is_signed:
            self.skipTest("this firmware has no key")
        # The signature covers the length, so a short program saves the emulator's time.
        short = Releases.b[:2000]
        self.assert_refused(
            [
                ("unsigned", resealed(Releases.b, SUMS + 12, bytes(64)), 66),
                ("changed", resealed(short, 1000, b"\x55"), 66),
                ("another key", (FOLDER / "forged.img").read_bytes(), 66),
            ]
        )

    def test_an_update_needs_the_pre_operational_state_and_safe_outputs(self) -> None:
        master = powered(commissioned())
        device, pin = master.device, BOARD.outputs[0]
        master.node.nmt.state = "OPERATIONAL"
        master.write(0x6200, 1, 1, 1)
        self.assert_aborts(WRONG_STATE, master, STOP)
        master.node.nmt.state = "PRE-OPERATIONAL"
        device.wait(0.002)
        self.assertTrue(device.chip.level(pin))
        master.command(STOP)
        master.node.nmt.state = "OPERATIONAL"
        device.send(Frame(0x200 + NODE_ID, b"\x01"))
        with self.assertRaises(SdoAbortedError):
            master.write(0x6200, 1, 1, 1)
        device.wait(0.002)
        self.assertFalse(device.chip.level(pin))


class Trials(Case):
    def test_the_bootloader_drives_no_output_and_the_new_program_starts_with_none_on(self) -> None:
        master = Master(Device(BOARD, staged()[0], range(0)), NODE_ID)
        chip = master.device.chip
        self.assertTrue(master.device.run_until(lambda: chip.vectors == Releases.slot, 30))
        print(f"the swap takes {chip.now:.2f} s")
        for pin in BOARD.outputs:
            self.assertRaisesRegex(AssertionError, "no output", chip.level, pin)
        master.await_boot_up()
        master.device.wait(0.002)
        self.assertFalse(any(map(chip.level, BOARD.outputs)))
        self.assert_runs(master, Releases.b)
        self.assert_aborts(WRONG_STATE, master, STOP)
        self.assert_aborts(WRONG_STATE, master, CLEAR)

    def test_a_program_that_no_master_reaches_gives_way_after_a_minute(self) -> None:
        master = powered(staged()[0])
        master.device.skip(59)
        self.assertEqual(master.device.restarts, [])
        master.device.skip(2)
        self.assertEqual(master.device.restarts, ["request"])
        master.await_boot_up(30)
        self.assert_stays(master, Releases.a)

    def test_the_bootloaders_watchdog_ends_a_program_that_hangs_at_once(self) -> None:
        master = Master(Device(BOARD, staged()[0], range(0)), NODE_ID)
        device, chip = master.device, master.device.chip
        # It is stopped at its first instruction, before it can start a watchdog of its own.
        self.assertTrue(device.run_until(lambda: chip.vectors == Releases.slot, 30))
        chip.is_asleep = True
        device.skip(10)
        self.assertEqual(device.restarts, ["watchdog"])
        master.await_boot_up(30)
        self.assert_stays(master, Releases.a)

    def test_a_program_that_hangs_after_a_second_gives_way(self) -> None:
        master = powered(commissioned())
        master.stage((FOLDER / "hanging.img").read_bytes())
        master.command(START)
        master.await_boot_up()
        self.assertNotEqual(master.read(IDENTIFICATION), identification(Releases.a))
        # Its `is_healthy` says no.
        master.device.wait(0.002)
        self.assert_aborts(WRONG_STATE, master, CONFIRM)
        master.device.skip(10)
        self.assertEqual(master.device.restarts, ["request", "watchdog"])
        master.await_boot_up(30)
        self.assert_stays(master, Releases.a)


def part_at(address: int) -> str:
    parts = [
        (Releases.storage, "storage"),
        (Releases.slot + Releases.slot_size, "spare slot"),
        (Releases.slot, "program"),
        (Releases.slot - Releases.page + 32, "closing mark"),
        (Releases.slot - Releases.page, "length"),
        (Releases.state + 64, "progress"),
        (Releases.state + 32, "validity"),
        (Releases.state, "state"),
    ]
    return next(name for start, name in parts if address >= start)


class PowerCuts(Case):
    """Each cut leaves one operation half done, and a new board starts from that flash.

    With EDSMITH_ALL_POWER_CUTS that is every operation, and else one of each kind.
    """

    def cut_each(self, phase: str, flash: bytes, operations: list[Operation]) -> None:
        chance, kinds = random.Random(phase), defaultdict(list)
        for number, it in enumerate(operations):
            kinds[it.data is None, part_at(it.cells.start)].append(number)
        sample = {chance.choice(numbers) for numbers in kinds.values()}
        is_exhaustive = "EDSMITH_ALL_POWER_CUTS" in os.environ
        marks = self.marks(flash, operations) if is_exhaustive else set()
        done, outcomes = bytearray(flash), Counter[str]()
        for number, it in enumerate(operations):
            if is_exhaustive or number in sample:
                cut = bytearray(done)
                torn = it.tear(cut, BOARD.flash_start, chance)
                with self.subTest(f"{phase}: operation {number} at {it.cells.start:#x}"):
                    known = set() if number in sample else marks
                    outcomes[self.recover(bytes(cut), torn, known)] += 1
            it.apply(done, BOARD.flash_start)
        print(f"{phase}: {outcomes.total()} of {len(operations)} operations cut: {dict(outcomes)}")

    @staticmethod
    def digest(flash: bytes | bytearray) -> int:
        end = Releases.slot + 2 * Releases.slot_size + Releases.page
        return hash(bytes(flash[: end - BOARD.flash_start]))

    def marks(self, flash: bytes, operations: list[Operation]) -> set[int]:
        """What the flash held in the run without a cut, each time that a page had been copied."""
        done, found = bytearray(flash), set()
        for it, following in itertools.pairwise(operations):
            it.apply(done, BOARD.flash_start)
            if it.data and part_at(it.cells.start) == "progress" and not following.data:
                found.add(self.digest(done))
        return found

    def recover(self, flash: bytes, torn: range, known: set[int]) -> str:
        """To save hours, a run ends early once its flash is as it was in the run without a cut."""
        master = Master(Device(BOARD, flash, torn), NODE_ID)
        device, has_worked, has_rejoined = master.device, False, False

        def watch(_cells: range, data: bytes | None) -> None:
            nonlocal has_worked, has_rejoined
            if known and has_worked and data is None:
                has_rejoined |= self.digest(device.chip.flash()) in known
            has_worked = True

        device.chip.on_flash = watch
        self.assertTrue(device.run_until(lambda: master.has_booted or has_rejoined, 60))
        self.assertEqual(device.restarts, [])
        if not master.has_booted:
            return "rejoined"
        self.assert_runs(master, Releases.a, Releases.b)
        return "A" if master.read(IDENTIFICATION) == identification(Releases.a) else "B"

    def test_during_the_download(self) -> None:
        self.cut_each("download", commissioned(), staged()[1])

    def test_during_the_swap_and_the_confirmation(self) -> None:
        master = powered(staged()[0])
        master.device.wait(0.002)
        master.command(CONFIRM)
        self.cut_each("swap", staged()[0], master.device.operations)

    def test_during_the_way_back(self) -> None:
        on_trial = powered(staged()[0]).device.chip.flash()
        master = powered(on_trial)
        self.assert_runs(master, Releases.a)
        self.cut_each("way back", on_trial, master.device.operations)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[4:], verbosity=2)
