"""The STM32 boards, from ST's reference manuals RM0008, RM0390 and RM0440."""

import unicorn
from bxcan import BxCan
from fdcan import FdCan
from machine import NMI, Peripheral
from stm32 import CAN, Adc, FlashControl, Port, Rcc, ShortTimer, Stm32, Timer
from unicorn import arm_const as arm

BXCAN_INTERRUPT = 20
HSI_HSE_PLL = 0x0101_0001


class BluePill(Stm32):
    cpu_model = arm.UC_CPU_ARM_CORTEX_M3
    flash_size, ram_size = 64 << 10, 20 << 10
    unique_id_address = 0x1FFF_F7E8
    program_seconds = 70e-6
    run_led, error_led, termination = ("PC13", False), "PB12", "PB13"
    switches = ("PA1", "PA2", "PA3", "PA4", "PA5", "PA6", "PA7", "PB0", "PB1", "PB10")
    inputs, outputs = ("PB5", "PB6", "PB7", "PB11"), ("PB14", "PB15", "PA8", "PA9")

    def __init__(self, flash: bytes, bit_rate: int) -> None:
        # The watchdog's oscillator at its fastest.
        super().__init__(flash, 60e3)
        self.rcc = Rcc(0x04, {0x00: 0x83, 0x14: 0x14}, {0x00: HSI_HSE_PLL})
        self.bxcan = BxCan(self, self.can_clock)
        self.connect(self.bxcan, bit_rate)
        self.flash_control = FlashControl(self, keyr=4, lock=1 << 7, start=1 << 6)
        self.afio = Peripheral()
        self.ports = {it: Port(self, it, 8, {0: 0x4444_4444, 4: 0x4444_4444}) for it in "ABC"}
        self.add(0x4002_1000, self.rcc)
        self.add(0x4002_2000, self.flash_control)
        self.add(0x4001_0000, self.afio, (0x18, 0))
        tim2 = ShortTimer(self, self.timer_clock, None)
        self.add(0x4000_0000, tim2, (0x1C, 0))
        self.add(0x4000_0400, ShortTimer(self, self.timer_clock, tim2), (0x1C, 1))
        self.add(0x4001_2400, Adc(self, start_bit=22), (0x18, 9))
        self.add(CAN, self.bxcan, (0x1C, 25))
        for number, port in enumerate(self.ports.values()):
            self.add(0x4001_0800 + 0x400 * number, port, (0x18, 2 + number))

    def hertz(self) -> float:
        if self.rcc.bits(4, 0, 2) != 2:
            return 8e6
        source = 8e6 / (1 + self.rcc.bits(4, 17)) if self.rcc.bits(4, 16) else 4e6
        return source * (2 + self.rcc.bits(4, 18, 4))

    def can_clock(self) -> float | None:
        clock = self.hertz() / self.rcc.divider(8)
        assert clock <= 36e6 and self.hertz() <= 24e6 * (1 + self.flash_control.bits(0, 0, 3))
        is_wired = (self.mode("PB8"), self.mode("PB9")) == ("pull-up", "alternate")
        return clock if is_wired and self.afio.bits(4, 13, 2) == 2 else None

    def timer_clock(self) -> float:
        return self.hertz() / max(1, self.rcc.divider(8) // 2)

    def mode(self, pin: str) -> str:
        port, number = self.ports[pin[1]], int(pin[2:])
        setting = port.bits(number // 8 * 4, number % 8 * 4, 4)
        if setting & 3:
            return ["output", "open-drain", "alternate", "open-drain"][setting >> 2]
        pull = "pull-up" if port.bits(port.odr, number) else "pull-down"
        return ["analog", "floating", pull][setting >> 2]

    def pending_interrupt(self) -> int | None:
        return BXCAN_INTERRUPT if self.bxcan.interrupts() else None

    def page_to_erase(self) -> tuple[range, float]:
        start = self.flash_control[0x14] & ~0x3FF
        return range(start, start + 0x400), 40e-3

    def program_size(self) -> int:
        return 2


class NucleoF446(Stm32):
    cpu_model = arm.UC_CPU_ARM_CORTEX_M4
    flash_size, ram_size = 512 << 10, 128 << 10
    unique_id_address = 0x1FFF_7A10
    program_seconds = 100e-6
    run_led, error_led, termination = ("PA5", True), "PA6", "PA7"
    switches = tuple(f"PC{pin}" for pin in range(10))
    inputs, outputs = ("PA1", "PA4", "PB0", "PB1"), ("PB12", "PB13", "PB14", "PB15")

    def __init__(self, flash: bytes, bit_rate: int) -> None:
        super().__init__(flash, 47e3)
        self.cycles_per_instruction *= 2
        # The size of the flash in KiB, and the reading of the ADC's reference in the factory.
        self.cpu.mem_write(0x1FFF_7A22, (512).to_bytes(2, "little"))
        self.cpu.mem_write(0x1FFF_7A2A, (1500).to_bytes(2, "little"))
        self.rcc = Rcc(0x08, {0x00: 0x83, 0x04: 0x2400_3010}, {0x00: HSI_HSE_PLL})
        self.bxcan = BxCan(self, self.can_clock)
        self.connect(self.bxcan, bit_rate)
        self.flash_control = FlashControl(self, keyr=4, lock=1 << 31, start=1 << 16)
        self.ports = {it: Port(self, it, 0x10, {}) for it in "ABC"}
        self.add(0x4002_3800, self.rcc)
        self.add(0x4002_3C00, self.flash_control)
        self.add(0x4000_0000, Timer(self, self.timer_clock), (0x40, 0))
        self.add(0x4001_2000, Adc(self, start_bit=30), (0x44, 8))
        self.add(CAN, self.bxcan, (0x40, 25))
        for number, port in enumerate(self.ports.values()):
            self.add(0x4002_0000 + 0x400 * number, port, (0x30, number))

    def hertz(self) -> float:
        if self.rcc.bits(8, 0, 2) != 2:
            return 16e6
        source = 8e6 if self.rcc.bits(4, 22) else 16e6
        oscillator = source / self.rcc.bits(4, 0, 6) * self.rcc.bits(4, 6, 9)
        return oscillator / (2 + 2 * self.rcc.bits(4, 16, 2))

    def can_clock(self) -> float | None:
        clock = self.hertz() / self.rcc.divider(10)
        assert clock <= 45e6 and self.hertz() <= 30e6 * (1 + self.flash_control.bits(0, 0, 4))
        is_wired = self.mode("PB8") == self.mode("PB9") == "alternate"
        # The board has no crystal: its clock comes from outside.
        is_bypassed = self.rcc.bits(0, 18)
        return clock if is_wired and is_bypassed and self.ports["B"][0x24] == 0x99 else None

    def timer_clock(self) -> float:
        return self.hertz() / max(1, self.rcc.divider(10) // 2)

    def pending_interrupt(self) -> int | None:
        return BXCAN_INTERRUPT if self.bxcan.interrupts() else None

    def page_to_erase(self) -> tuple[range, float]:
        sector = self.flash_control.bits(0x10, 3, 4)
        assert sector < 4, "only the sectors of 16 KiB are modelled"
        assert not self.flash_control.bits(0, 10), "the data cache would keep the old content"
        start = self.flash_start + sector * 0x4000
        return range(start, start + 0x4000), 0.8

    def program_size(self) -> int:
        return 1 << self.flash_control.bits(0x10, 8, 2)


class AdcG4(Peripheral):
    """Conversions end at once. One more than 1 ms after the last is wrong (ES0430, 2.7.9)."""

    def __init__(self, chip: Stm32) -> None:
        super().__init__({0x08: 1 << 29})
        self.chip = chip
        self.converted_at = 0.0

    def read(self, offset: int) -> int:
        return 0x0D if offset == 0 else self[offset]

    def write(self, offset: int, value: int) -> None:
        if offset == 0x08 and value & 4:
            is_pa0 = self.bits(0x30, 6, 5) == 1 and self.chip.mode("PA0") == "analog"
            is_right = is_pa0 and value & 1 and self.chip.now - self.converted_at <= 1e-3
            self.registers[0x40] = self.chip.analog if is_right else 1500
            self.converted_at = self.chip.now
        self.registers[offset] = value & ~(0x8000_003E | value >> 1 & 1) if offset == 8 else value


class FlashControlG4(FlashControl):
    """With ECC. After a power cut, ECCR may name the wrong place (ES0430, 2.2.3)."""

    ECCR, ECCD = 0x18, 1 << 31

    def __init__(self, chip: Stm32) -> None:
        super().__init__(chip, keyr=8, lock=1 << 31, start=1 << 16)
        self.faulted_at: int | None = None
        self.torn: set[int] = set()
        self.hooks: list[int] = []

    def tear(self, *addresses: int) -> None:
        """Leaves double words as a power cut does: until an erase, each read raises the NMI."""
        self.torn.update(addresses)
        if addresses:
            hook, first, last = self.chip.guarded(self.fault), min(addresses), max(addresses) + 7
            self.hooks.append(
                self.chip.cpu.hook_add(unicorn.UC_HOOK_MEM_READ, hook, None, first, last)
            )

    def mend(self, page: range) -> None:
        self.torn.difference_update(page[::8])
        # A hook that fires within an IT block confuses Unicorn, so none may stay on the program.
        while self.hooks and not self.torn:
            self.chip.cpu.hook_del(self.hooks.pop())

    def fault(self, _access: int, address: int, _size: int, _value: int) -> None:
        if address & ~7 not in self.torn:
            return
        # Unicorn repeats the read that it was stopped in.
        is_repeated, self.faulted_at = self.faulted_at == address, None
        if not is_repeated:
            self.registers[self.ECCR], self.faulted_at = self.ECCD | 0x1238, address
            self.chip.cpu.emu_stop()

    def write(self, offset: int, value: int) -> None:
        super().write(offset, self[offset] & ~(value & self.ECCD) if offset == self.ECCR else value)


class RccG4(Rcc):
    def read(self, offset: int) -> int:
        # The flag of the 16 MHz oscillator is two bits above its switch.
        return super().read(offset) | (self.bits(0, 8) << 10 if offset == 0 else 0)


class NucleoG474(Stm32):
    cpu_model = arm.UC_CPU_ARM_CORTEX_M4
    flash_size, ram_size = 512 << 10, 128 << 10
    second_bank = 0x0804_0000
    unique_id_address = 0x1FFF_7590
    program_seconds = 45e-6
    run_led, error_led, termination = ("PA5", True), "PA6", "PA7"
    switches = NucleoF446.switches
    inputs, outputs = NucleoF446.inputs, NucleoF446.outputs

    def __init__(self, flash: bytes, bit_rate: int) -> None:
        super().__init__(flash, 34e3)
        self.cycles_per_instruction *= 2
        self.rcc = RccG4(0x08, {0x00: 0x100, 0x08: 1}, {0x00: 0x0101_0000, 0x94: 1, 0x98: 1})
        self.flash_control = FlashControlG4(self)
        # The option bytes as they come from the factory, with two banks.
        self.flash_control.registers[0x20] = 0xFFEF_F8AA
        self.timer = Timer(self, self.hertz)
        self.fdcan = FdCan(self, self.can_clock)
        self.connect(self.fdcan, bit_rate)
        self.ports = {it: Port(self, it, 0x10, {0: 0xFFFF_FFFF}) for it in "ABC"}
        self.add(0x4002_1000, self.rcc)
        self.add(0x4002_2000, self.flash_control)
        self.add(0x4000_0000, self.timer, (0x58, 0))
        self.add(0x4000_7000, Peripheral(), (0x58, 28))
        self.add(0x4001_0000, Peripheral(), (0x60, 0))
        self.add(0x5000_0000, AdcG4(self), (0x4C, 13))
        self.add(CAN, self.fdcan, (0x58, 25))
        self.add(0x4000_A400, self.fdcan.ram, (0x58, 25))
        for number, port in enumerate(self.ports.values()):
            self.add(0x4800_0000 + 0x400 * number, port, (0x4C, number))

    def hertz(self) -> float:
        if self.rcc.bits(8, 0, 2) != 3:
            return 16e6
        source = 24e6 if self.rcc.bits(0xC, 0, 2) == 3 else 16e6
        oscillator = source / (1 + self.rcc.bits(0xC, 4, 4)) * self.rcc.bits(0xC, 8, 7)
        return oscillator / (2 + 2 * self.rcc.bits(0xC, 25, 2))

    def can_clock(self) -> float | None:
        assert self.hertz() <= 30e6 * (1 + self.flash_control.bits(0, 0, 4))
        is_wired = self.mode("PA11") == self.mode("PA12") == "alternate"
        has_crystal = self.rcc.bits(0x88, 24, 2) == 0 and self.rcc.bits(0, 16, 3) & 5 == 1
        is_can = self.ports["A"].bits(0x24, 12, 8) == 0x99
        return 24e6 if is_wired and is_can and has_crystal else None

    def erase(self, page: range) -> None:
        super().erase(page)
        self.flash_control.mend(page)

    def pending_interrupt(self) -> int | None:
        if self.flash_control.bits(FlashControlG4.ECCR, 31):
            return NMI
        return 21 if self.fdcan.interrupts() else 28 if self.timer.interrupts() else None

    def page_to_erase(self) -> tuple[range, float]:
        bank = self.second_bank if self.flash_control.bits(0x14, 11) else self.flash_start
        start = bank + self.flash_control.bits(0x14, 3, 7) * 0x800
        return range(start, start + 0x800), 25e-3

    def program_size(self) -> int:
        return 4
