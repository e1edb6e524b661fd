"""The Feather RP2040 CAN, from the RP2040's data sheet. The boot ROM is a few Python functions."""

from collections import deque
from collections.abc import Callable

import unicorn
from board import Board
from machine import Peripheral, Restart
from mcp2515 import Mcp2515
from unicorn import arm_const as arm

ARGUMENTS = (arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R1, arm.UC_ARM_REG_R2)
LOOKUP, FUNCTIONS = 0x100, 0x104
STANDBY, RESET, SELECT, ALERT = 16, 18, 19, 22
SPI_PINS = (8, 14, 15)
GPIO_INTERRUPT = 13


class Computed(Peripheral):
    """Registers of which some are worked out when they are read, or act when they are written."""

    def __init__(self, reset_values: dict[int, int] | None = None) -> None:
        super().__init__(reset_values)
        self.reads: dict[int, Callable[[], int]] = {}
        self.writes: dict[int, Callable[[int], None]] = {}

    def read(self, offset: int) -> int:
        return self.reads[offset]() if offset in self.reads else self[offset]

    def write(self, offset: int, value: int) -> None:
        """The addresses above a register toggle, set and clear its bits."""
        alias, offset = divmod(offset, 0x1000)
        old = self[offset]
        self.registers[offset] = [value, old ^ value, old | value, old & ~value][alias]
        if offset in self.writes:
            self.writes[offset](self[offset])


class Sio(Peripheral):
    """The pins, the divider, and spinlocks that are always free."""

    def __init__(self, board: "Feather") -> None:
        super().__init__({0x78: 1})
        self.board = board

    def read(self, offset: int) -> int:
        if offset == 0x04:
            return sum(self.board.input(pin) << pin for pin in range(30))
        return 1 if offset >= 0x100 else self[offset]

    def write(self, offset: int, value: int) -> None:
        if 0x10 <= offset < 0x30:
            old, alias = self[offset & ~0xF], offset >> 2 & 3
            self.registers[offset & ~0xF] = [value, old | value, old & ~value, old ^ value][alias]
            self.board.follow_outputs()
            return
        self.registers[offset] = value
        assert offset not in (0x68, 0x6C), "signed division is not modelled"
        if offset in (0x60, 0x64) and self[0x64]:
            self.registers[0x70], self.registers[0x74] = divmod(self[0x60], self[0x64])


class Feather(Board):
    cpu_model = arm.UC_CPU_ARM_CORTEX_M0
    flash_start, flash_size, ram_size = 0x1000_0000, 8 << 20, 256 << 10
    vector_offset = 0x100
    unique_id = Board.unique_id[:8]
    run_led, error_led, termination = ("12", True), "13", "11"
    switches = ("4", "5", "6", "9", "10", "24", "25", "27", "28", "29")
    inputs, outputs = ("2", "3"), ("0", "1")
    # From the cache, an instruction takes one or two cycles. The time on SPI comes on top.
    worst_cycles_per_instruction = 2.0

    def __init__(self, flash: bytes, bit_rate: int) -> None:
        super().__init__(flash)
        assert checksum(flash[:252]) == self.word(self.flash_start + 252), "the ROM would not boot"
        self.mcp = Mcp2515(self)
        self.connect(self.mcp, bit_rate)
        self.sio = Sio(self)
        self.map(0xD000_0000, 0x400, lambda _: self.sio, 0x400)
        self.peripherals: dict[int, Computed] = {}
        self.map(0x4000_0000, 0x6_0000, lambda at: self.peripherals[at & 0xF_C000], 0x4000)
        self.add_clocks()
        self.add_pins()
        self.add_spi()
        self.add_flash()

    def add(self, offset: int, reset_values: dict[int, int] | None = None) -> Computed:
        return self.peripherals.setdefault(offset, Computed(reset_values))

    def add_clocks(self) -> None:
        clocks, resets = self.add(0x0_8000), self.add(0x0_C000, {0: 0x1FF_FFFF})
        clocks.reads[0x38] = lambda: 1 << clocks.bits(0x30, 0, 2)
        clocks.reads[0x44] = lambda: 1 << clocks.bits(0x3C, 0)
        resets.reads[8] = lambda: ~resets[0] & 0x1FF_FFFF
        self.add(0x1_0000)
        self.add(0x2_4000).reads[4] = lambda: 0x8000_1000
        for pll in (0x2_8000, 0x2_C000):
            self.add(pll).reads[0] = lambda: 1 << 31
        timer, watchdog = self.add(0x5_4000), self.add(0x5_8000)
        timer_start, was_held = 0.0, True
        timer.reads[0x28] = lambda: int((self.now - timer_start) * 12e6 / watchdog.bits(0x2C, 0, 9))

        def release_timer(held: int) -> None:
            """It counts from the moment at which it leaves its reset."""
            nonlocal timer_start, was_held
            if was_held:
                timer_start = self.now
            was_held = bool(held >> 21 & 1)

        resets.writes[0] = release_timer

        def restart_watchdog(_: int) -> None:
            if watchdog.bits(0, 31):
                assert self.peripherals[0x1_0000][8] == 0x1_FFFC, "only a part is reset"
                raise Restart
            # The counter goes down twice in each microsecond, by erratum RP2040-E1.
            if watchdog.bits(0, 30):
                self.watchdog_bites_at = self.now + watchdog[4] / 2e6

        watchdog.writes = {0: restart_watchdog, 4: restart_watchdog}

    def hertz(self) -> float:
        clocks, pll = self.peripherals[0x0_8000], self.peripherals[0x2_8000]
        if not clocks.bits(0x3C, 0):
            return 12e6
        return 12e6 / pll.bits(0, 0, 6) * pll[8] / pll.bits(0xC, 16, 3) / pll.bits(0xC, 12, 3)

    def add_pins(self) -> None:
        self.io = self.add(0x1_4000, {8 * pin + 4: 0x1F for pin in range(30)})
        self.pads = self.add(0x1_C000, {4 * pin + 4: 0x56 for pin in range(30)})
        adc = self.add(0x4_C000)
        adc.reads[0] = lambda: adc[0] | 1 << 8
        # Converting without end, on input 0, whose pad has no pull.
        adc.reads[4] = lambda: self.analog * (adc[0] & 0x7009 == 9 and not self.pads[0x6C] & 0xC)

    def input(self, pin: int) -> bool:
        if pin == ALERT:
            return not self.mcp.is_alerting()
        return self.pads[4 * pin + 4] & 0x4C == 0x48 and str(pin) not in self.grounded

    def output(self, pin: int) -> bool | None:
        is_driven = self.io.bits(8 * pin + 4, 0, 5) == 5 and self.sio.bits(0x20, pin)
        return bool(self.sio.bits(0x10, pin)) if is_driven else None

    def level(self, pin: str) -> bool:
        level = self.output(int(pin))
        assert level is not None, f"GPIO{pin} is no output"
        return level

    def follow_outputs(self) -> None:
        self.mcp.is_awake = (self.output(STANDBY), self.output(RESET)) == (False, True)
        if self.output(SELECT):
            self.mcp.deselect()

    def pending_interrupt(self) -> int | None:
        is_enabled = self.io.bits(0x100 + ALERT // 8 * 4, ALERT % 8 * 4)
        return GPIO_INTERRUPT if is_enabled and self.mcp.is_alerting() else None

    def add_spi(self) -> None:
        spi = self.add(0x4_0000)
        replies: deque[int] = deque()

        def send(byte: int) -> None:
            assert all(self.io.bits(8 * pin + 4, 0, 5) == 1 for pin in SPI_PINS)
            assert self.output(SELECT) is False and spi.bits(0, 0, 8) == 7 and spi.bits(4, 1)
            hertz = self.hertz() / spi[0x10] / (1 + spi.bits(0, 8, 8))
            assert hertz <= 10e6, hertz
            self.now += 9.5 / hertz
            self.bus.advance(self.now)
            replies.append(self.mcp.exchange(byte))

        spi.writes[8] = send
        spi.reads = {8: replies.popleft, 0xC: lambda: 3 | bool(replies) << 2}

    def add_flash(self) -> None:
        """The flash chip answers a request for its ID, and any other with "quad mode is on"."""
        ssi, replies = Computed(), deque[int]()
        ssi.writes[0x60] = lambda byte: replies.extend((bytes(4) + self.unique_id) * (byte == 0x4B))
        ssi.reads = {0x28: lambda: 0xE, 0x60: lambda: replies.popleft() if replies else 2}
        self.map(0x1800_0000, 0x400, lambda _: ssi, 0x400)
        self.add(0x2_0000)

        self.rom: dict[bytes, Callable[[int, int, int], int | None]] = {
            b"C4": self.copy,
            b"MC": self.copy,
            b"S4": self.fill,
            b"MS": self.fill,
            b"RE": self.erase_sector,
            b"RP": self.program,
            b"L3": lambda value, *_: 32 - value.bit_length(),
            b"T3": lambda value, *_: (value & -value or 1 << 32).bit_length() - 1,
            **dict.fromkeys([b"IF", b"EX", b"FC", b"CX"], lambda *_: None),
        }
        self.cpu.mem_map(0, 0x400)
        self.cpu.mem_write(0x18, (LOOKUP | 1).to_bytes(2, "little"))
        # Each function is one `bx lr`, and a hook does its work.
        self.cpu.mem_write(LOOKUP, b"\x70\x47" * 0x40)
        self.cpu.hook_add(unicorn.UC_HOOK_CODE, self.guarded(self.call), None, LOOKUP, 0x17F)

    def call(self, address: int, _size: int) -> None:
        arguments = [self.cpu.reg_read(register) for register in ARGUMENTS]
        if address == LOOKUP:
            result = FUNCTIONS + 2 * list(self.rom).index(arguments[1].to_bytes(2, "little")) + 1
        else:
            result = list(self.rom.values())[(address - FUNCTIONS) // 2](*arguments) or 0
        self.cpu.reg_write(ARGUMENTS[0], result)

    def copy(self, to: int, source: int, size: int) -> int:
        self.cpu.mem_write(to, bytes(self.cpu.mem_read(source, size)))
        # The second stage of the boot is copied to the stack, and run there.
        self.cpu.ctl_remove_cache(to, to + max(size, 1))
        return to

    def fill(self, to: int, byte: int, size: int) -> int:
        self.cpu.mem_write(to, bytes([byte & 0xFF]) * size)
        return to

    def erase_sector(self, offset: int, size: int, _block: int) -> None:
        assert offset % 4096 == 0 and size == 4096 and self.cpu.reg_read(arm.UC_ARM_REG_PRIMASK)
        self.erase(range(self.flash_start + offset, self.flash_start + offset + size))
        self.now += 0.045 if self.has_typical_flash else 0.4

    def program(self, offset: int, source: int, size: int) -> None:
        assert offset % 256 == 0 and size == 256 and self.cpu.reg_read(arm.UC_ARM_REG_PRIMASK)
        address = self.flash_start + offset
        self.on_flash(range(address, address + size), bytes(self.cpu.mem_read(source, size)))
        pairs = zip(self.cpu.mem_read(address, size), self.cpu.mem_read(source, size), strict=True)
        self.cpu.mem_write(address, bytes(old & new for old, new in pairs))
        self.touched.add(address)
        self.now += 0.4e-3 if self.has_typical_flash else 3e-3


def checksum(data: bytes) -> int:
    """CRC-32/MPEG-2, with which the ROM checks the second stage of the boot."""
    crc = 0xFFFF_FFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ 0x1_04C1_1DB7 * (crc >> 31)
    return crc
