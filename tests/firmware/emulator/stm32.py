"""What the STM32F103 and the STM32F446 have in common."""

import unicorn
from bus import Bus
from bxcan import BxCan
from machine import Machine, Peripheral

PERIPHERALS, BIT_BAND = 0x4000_0000, 0x4200_0000
CAN, CAN_INTERRUPT, IWDG = 0x4000_6400, 20, 0x4000_3000
UNIQUE_ID = bytes.fromhex("35ffd9054d53383421651043")
CRYSTAL = 8e6


class WatchdogReset(Exception):
    pass


class Rcc(Peripheral):
    """Each oscillator is ready at once, and so is each switch of the system clock."""

    def __init__(self, cfgr: int, reset_values: dict[int, int]) -> None:
        super().__init__(reset_values)
        self.cfgr = cfgr

    def read(self, offset: int) -> int:
        value = self[offset]
        if offset == 0:
            return value | (value & 0x0101_0001) << 1
        return value & ~0xC | (value & 3) << 2 if offset == self.cfgr else value

    def divider(self, lowest: int) -> int:
        """That of an APB bus."""
        return 1 << max(0, self.bits(self.cfgr, lowest, 3) - 3)


class Watchdog(Peripheral):
    def __init__(self, machine: Machine, hertz: float) -> None:
        super().__init__({8: 0xFFF})
        self.machine, self.hertz = machine, hertz
        self.is_running, self.is_open, self.bites_at = False, False, float("inf")

    def write(self, offset: int, value: int) -> None:
        if offset == 0:
            self.is_running |= value == 0xCCCC
            self.is_open = value == 0x5555
            if self.is_running and value in (0xAAAA, 0xCCCC):
                period = (4 << min(self[4], 6)) * (self[8] + 1) / self.hertz
                self.bites_at = self.machine.now + period
        elif self.is_open:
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
    """Locked until it gets both keys. The processor stands still while it works."""

    SR, CR = 0x0C, 0x10

    def __init__(self, chip: "Stm32", lock: int, start: int) -> None:
        super().__init__({self.CR: lock})
        self.chip, self.lock, self.start = chip, lock, start
        self.touched: set[int] = set()
        hook = chip.guarded(self.program)
        last = chip.flash_start + chip.flash_size - 1
        chip.cpu.hook_add(unicorn.UC_HOOK_MEM_WRITE, hook, None, chip.flash_start, last)

    def write(self, offset: int, value: int) -> None:
        if offset == 0x04 and (self[offset], value) == (0x4567_0123, 0xCDEF_89AB):
            self.registers[self.CR] &= ~self.lock
        if offset == self.SR or offset == self.CR and self[offset] & self.lock:
            return
        self.registers[offset] = value
        if offset == self.CR and value & self.start:
            self.registers[offset] &= ~self.start
            assert value & 2, "only pages and sectors are erased"
            page, seconds = self.chip.page_to_erase()
            self.chip.cpu.mem_write(page.start, b"\xff" * len(page))
            self.touched.update((page.start, page.stop - 1))
            self.chip.now += seconds

    def program(self, _access: int, address: int, size: int, _value: int) -> None:
        assert self[self.CR] & (self.lock | 3) == 1, f"{address:#x} is written without PG"
        assert size == self.chip.program_size(), f"{size} bytes are programmed at once"
        assert self.chip.cpu.mem_read(address, size) == b"\xff" * size, "a cell is not erased"
        self.touched.add(address)
        self.chip.now += self.chip.program_seconds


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


class Stm32(Machine):
    """A board. Its subclass names the pins as the generated README does."""

    flash_start = 0x0800_0000
    unique_id: int
    program_seconds: float
    run_led: tuple[str, bool]
    error_led: str
    termination: str
    switches: tuple[str, ...]
    rcc: Rcc
    flash_control: FlashControl
    ports: dict[str, Port]

    def __init__(self, flash: bytes, bit_rate: int, watchdog_hertz: float) -> None:
        super().__init__(flash)
        self.analog = 0
        self.grounded: set[str] = set()
        self.can = BxCan(self, self.can_clock)
        self.bus = Bus(self.can, bit_rate)
        self.watchdog = Watchdog(self, watchdog_hertz)
        # By address, with the register and the bit of RCC that give each its clock.
        self.peripherals: dict[int, tuple[Peripheral, tuple[int, int] | None]] = {}
        self.add(IWDG, self.watchdog)
        self.map(PERIPHERALS, 0x3_0000, self.find)
        self.map(BIT_BAND, 0x60_0000, lambda address: BitBand(self, address))
        debug = Peripheral()
        self.map(0xE004_2000, 0x400, lambda _: debug)
        self.cpu.mem_map(self.unique_id & ~0x3FF, 0x400)
        self.cpu.mem_write(self.unique_id, UNIQUE_ID)

    def mode(self, pin: str) -> str:
        raise NotImplementedError

    def can_clock(self) -> float | None:
        raise NotImplementedError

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

    def advance(self) -> int | None:
        if self.now > self.watchdog.bites_at:
            raise WatchdogReset
        self.bus.advance(self.now)
        return CAN_INTERRUPT if self.can.interrupts() else None
