"""What the STM32 chips have in common."""

from collections.abc import Callable

import unicorn
from board import Board
from machine import Peripheral

PERIPHERALS, BIT_BAND = 0x4000_0000, 0x4200_0000
CAN, IWDG = 0x4000_6400, 0x4000_3000


class Rcc(Peripheral):
    """Each oscillator is ready at once, and so is each switch of the system clock."""

    def __init__(self, cfgr: int, reset_values: dict[int, int], switches: dict[int, int]) -> None:
        """`switches` has the bits that turn an oscillator on. Its flag is the bit above."""
        super().__init__(reset_values)
        self.cfgr, self.switches = cfgr, switches

    def read(self, offset: int) -> int:
        value, switches = self[offset], self.switches.get(offset, 0)
        if offset == self.cfgr:
            return value & ~0xC | (value & 3) << 2
        return value & ~(switches << 1) | (value & switches) << 1

    def divider(self, lowest: int) -> int:
        """That of an APB bus."""
        return 1 << max(0, self.bits(self.cfgr, lowest, 3) - 3)


class Watchdog(Peripheral):
    def __init__(self, board: Board, hertz: float) -> None:
        super().__init__({8: 0xFFF})
        self.board, self.hertz = board, hertz
        self.is_running, self.is_open = False, False

    def write(self, offset: int, value: int) -> None:
        if offset == 0:
            self.is_running |= value == 0xCCCC
            self.is_open = value == 0x5555
            if self.is_running and value in (0xAAAA, 0xCCCC):
                period = (4 << min(self[4], 6)) * (self[8] + 1) / self.hertz
                self.board.watchdog_bites_at = self.board.now + period
        elif self.is_open:
            self.registers[offset] = value


class Timer(Peripheral):
    """TIM2, counting up, with two compare channels. A new prescaler waits for an update event."""

    DIER, SR, EGR, CNT, PSC, ARR = 0x0C, 0x10, 0x14, 0x24, 0x28, 0x2C

    def __init__(self, board: Board, clock: Callable[[], float]) -> None:
        super().__init__({self.ARR: 0xFFFF_FFFF})
        self.board, self.clock = board, clock
        self.hertz, self.started_at, self.count = 0.0, 0.0, 0

    def interrupts(self) -> bool:
        count = int((self.board.now - self.started_at) * self.hertz) * self.bits(0, 0)
        for flag, match in enumerate((0, self[0x34], self[0x38])):
            if (match - self.count - 1) % (self[self.ARR] + 1) < count - self.count:
                self.registers[self.SR] = self[self.SR] | 1 << flag
        self.count = count
        return bool(self[self.SR] & self[self.DIER])

    def read(self, offset: int) -> int:
        self.interrupts()
        return self.count % (self[self.ARR] + 1) if offset == self.CNT else self[offset]

    def write(self, offset: int, value: int) -> None:
        if offset == self.EGR and value & 1:
            self.hertz = self.clock() / (self[self.PSC] + 1)
            self.started_at, self.count = self.board.now, 0
        self.registers[offset] = value & self[offset] if offset == self.SR else value


class ShortTimer(Peripheral):
    """TIM2 or TIM3 of an STM32F1, with 16 bits. TIM3 can count the laps of TIM2."""

    CR2, SMCR, EGR, CNT, PSC = 0x04, 0x08, 0x14, 0x24, 0x28
    # Its clock is the trigger ITR1, and the trigger is the other's update event.
    COUNTS_ITR1, SIGNALS_UPDATE = 0x17, 0x20

    def __init__(
        self, board: Board, clock: Callable[[], float], master: "ShortTimer | None"
    ) -> None:
        super().__init__()
        self.board, self.clock, self.master = board, clock, master
        self.prescaler, self.started_at = 0, 0.0

    def count(self) -> int:
        if not self.bits(0, 0):
            return 0
        if self.master and self[self.SMCR] == self.COUNTS_ITR1:
            return self.master.count() >> 16 if self.master[self.CR2] == self.SIGNALS_UPDATE else 0
        return int((self.board.now - self.started_at) * self.clock() / (self.prescaler + 1))

    def read(self, offset: int) -> int:
        return self.count() & 0xFFFF if offset == self.CNT else self[offset]

    def write(self, offset: int, value: int) -> None:
        if offset == self.EGR and value & 1:
            self.prescaler = self[self.PSC]
        if offset == 0:
            self.started_at = self.board.now
        self.registers[offset] = value


class Adc(Peripheral):
    """Calibration and conversions end at once."""

    def __init__(self, chip: "Stm32", start_bit: int) -> None:
        super().__init__()
        self.chip, self.start_bit = chip, start_bit

    def write(self, offset: int, value: int) -> None:
        if offset == 0x08 and value >> self.start_bit & 1:
            assert value & 1, "a conversion is started while the ADC is off"
            is_pa0 = self.bits(0x34, 0, 5) == 0 and self.chip.mode("PA0") == "analog"
            self.registers[0x4C] = self.chip.analog if is_pa0 else 1500
            self.registers[0x00] = 0x12
        self.registers[offset] = value & ~(1 << self.start_bit | 0xC) if offset == 0x08 else value


class Port(Peripheral):
    def __init__(self, chip: "Stm32", name: str, idr: int, reset_values: dict[int, int]) -> None:
        super().__init__(reset_values)
        self.chip, self.name, self.idr, self.odr = chip, name, idr, idr + 4

    def read(self, offset: int) -> int:
        if offset != self.idr:
            return self[offset]
        pins = [f"P{self.name}{pin}" for pin in range(16)]
        high = [pin not in self.chip.grounded and self.chip.mode(pin) == "pull-up" for pin in pins]
        return sum(level << pin for pin, level in enumerate(high))

    def write(self, offset: int, value: int) -> None:
        if offset == self.odr + 4:
            offset, value = self.odr, self[self.odr] & ~(value >> 16) | value & 0xFFFF
        self.registers[offset] = value


class FlashControl(Peripheral):
    """Locked until it gets both keys. The processor stands still while it works on its bank."""

    # Above 0, a wait for the other bank takes the emulator fewer steps.
    seconds_per_poll = 0.0

    def __init__(self, chip: "Stm32", keyr: int, lock: int, start: int) -> None:
        self.sr, self.cr = keyr + 8, keyr + 12
        super().__init__({self.cr: lock})
        self.chip, self.keyr, self.lock, self.start = chip, keyr, lock, start
        self.busy_until = 0.0
        hook = chip.guarded(self.program)
        last = chip.flash_start + chip.flash_size - 1
        chip.cpu.hook_add(unicorn.UC_HOOK_MEM_WRITE, hook, None, chip.flash_start, last)

    def write(self, offset: int, value: int) -> None:
        if offset == self.keyr and (self[offset], value) == (0x4567_0123, 0xCDEF_89AB):
            self.registers[self.cr] &= ~self.lock
        if offset == self.sr or offset == self.cr and self[offset] & self.lock:
            return
        self.registers[offset] = value
        if offset == self.cr and value & self.start:
            self.registers[offset] &= ~self.start
            assert value & 2, "only pages and sectors are erased"
            page, seconds = self.chip.page_to_erase()
            self.chip.erase(page)
            self.work(page.start, seconds)

    def program(self, _access: int, address: int, size: int, value: int) -> None:
        assert self[self.cr] & (self.lock | 3) == 1, f"{address:#x} is written without PG"
        assert size == self.chip.program_size(), f"{size} bytes are programmed at once"
        # Zeros may be programmed over anything.
        is_erased = self.chip.cpu.mem_read(address, size) == b"\xff" * size
        assert is_erased or value == 0, "a cell is not erased"
        data = (value % (1 << 8 * size)).to_bytes(size, "little")
        self.chip.on_flash(range(address, address + size), data)
        self.chip.touched.add(address)
        self.work(address, self.chip.program_seconds)

    def work(self, address: int, seconds: float) -> None:
        self.busy_until = self.chip.now + seconds
        if address < self.chip.second_bank:
            self.chip.now = self.busy_until

    def read(self, offset: int) -> int:
        if offset != self.sr:
            return self[offset]
        is_busy = self.chip.now < self.busy_until
        self.chip.now += is_busy * self.seconds_per_poll
        return is_busy << 16


class BitBand(Peripheral):
    def __init__(self, chip: "Stm32", address: int) -> None:
        super().__init__()
        self.first = (address & ~0x3FF) - BIT_BAND
        self.chip = chip

    def target(self, offset: int) -> tuple[Peripheral, int, int]:
        word, bit = divmod((self.first + offset) // 4, 32)
        return self.chip.find(PERIPHERALS + 4 * word), 4 * word & 0x3FF, bit

    def read(self, offset: int) -> int:
        peripheral, register, bit = self.target(offset)
        return peripheral.read(register) >> bit & 1

    def write(self, offset: int, value: int) -> None:
        peripheral, register, bit = self.target(offset)
        peripheral.write(register, peripheral.read(register) & ~(1 << bit) | (value & 1) << bit)


class Stm32(Board):
    flash_start = 0x0800_0000
    second_bank = 0x0900_0000
    unique_id_address: int
    program_seconds: float
    rcc: Rcc
    ports: dict[str, Port]

    def __init__(self, flash: bytes, watchdog_hertz: float) -> None:
        super().__init__(flash)
        # By address, with the register and the bit of RCC that give each its clock.
        self.peripherals: dict[int, tuple[Peripheral, tuple[int, int] | None]] = {}
        self.add(IWDG, Watchdog(self, watchdog_hertz))
        self.add(0xE004_2000, Peripheral())
        for start in (PERIPHERALS, 0x4800_0000, 0x5000_0000, 0xE004_2000):
            self.map(start, 0x3_0000, self.find, 0x400)
        self.map(BIT_BAND, 0x60_0000, lambda address: BitBand(self, address), 0x400)
        self.cpu.mem_map(self.unique_id_address & ~0x3FF, 0x400)
        self.cpu.mem_write(self.unique_id_address, self.unique_id)

    def mode(self, pin: str) -> str:
        port, number = self.ports[pin[1]], int(pin[2:])
        pull = ["floating", "pull-up", "pull-down"][port.bits(0x0C, 2 * number, 2)]
        return [pull, "output", "alternate", "analog"][port.bits(0, 2 * number, 2)]

    def page_to_erase(self) -> tuple[range, float]:
        """With the longest time that the data sheet gives."""
        raise NotImplementedError

    def program_size(self) -> int:
        raise NotImplementedError

    def add(self, address: int, it: Peripheral, clock: tuple[int, int] | None = None) -> None:
        self.peripherals[address] = (it, clock)

    def find(self, address: int) -> Peripheral:
        assert address & ~0x3FF in self.peripherals, f"nothing is modelled at {address:#x}"
        peripheral, clock = self.peripherals[address & ~0x3FF]
        assert not clock or self.rcc.bits(*clock), f"the peripheral at {address:#x} has no clock"
        return peripheral

    def level(self, pin: str) -> bool:
        assert self.mode(pin) == "output", f"{pin} is no output"
        port = self.ports[pin[1]]
        return bool(port.bits(port.odr, int(pin[2:])))
