"""The two boards with bxCAN, from ST's reference manuals RM0008 and RM0390."""

from machine import Peripheral
from stm32 import CAN, CRYSTAL, Adc, FlashControl, Port, Rcc, Stm32
from unicorn import arm_const as arm


class BluePill(Stm32):
    cpu_model = arm.UC_CPU_ARM_CORTEX_M3
    flash_size, ram_size = 64 << 10, 20 << 10
    unique_id = 0x1FFF_F7E8
    program_seconds = 70e-6
    run_led, error_led, termination = ("PC13", False), "PB12", "PB13"
    switches = ("PA1", "PA2", "PA3", "PA4", "PA5", "PA6", "PA7", "PB0", "PB1", "PB10")

    def __init__(self, flash: bytes, bit_rate: int) -> None:
        # The watchdog's oscillator at its fastest.
        super().__init__(flash, bit_rate, 60e3)
        self.rcc = Rcc(0x04, {0x00: 0x83, 0x14: 0x14})
        self.flash_control = FlashControl(self, lock=1 << 7, start=1 << 6)
        self.afio = Peripheral()
        self.ports = {it: Port(self, it, 8, {0: 0x4444_4444, 4: 0x4444_4444}) for it in "ABC"}
        self.add(0x4002_1000, self.rcc)
        self.add(0x4002_2000, self.flash_control)
        self.add(0x4001_0000, self.afio, (0x18, 0))
        self.add(0x4001_2400, Adc(self, start_bit=22), (0x18, 9))
        self.add(CAN, self.can, (0x1C, 25))
        for number, port in enumerate(self.ports.values()):
            self.add(0x4001_0800 + 0x400 * number, port, (0x18, 2 + number))

    def hertz(self) -> float:
        if self.rcc.bits(4, 0, 2) != 2:
            return 8e6
        source = CRYSTAL / (1 + self.rcc.bits(4, 17)) if self.rcc.bits(4, 16) else 4e6
        return source * (2 + self.rcc.bits(4, 18, 4))

    def can_clock(self) -> float | None:
        clock = self.hertz() / self.rcc.divider(8)
        assert clock <= 36e6 and self.hertz() <= 24e6 * (1 + self.flash_control.bits(0, 0, 3))
        is_wired = (self.mode("PB8"), self.mode("PB9")) == ("pull-up", "alternate")
        return clock if is_wired and self.afio.bits(4, 13, 2) == 2 else None

    def mode(self, pin: str) -> str:
        port, number = self.ports[pin[1]], int(pin[2:])
        setting = port.bits(number // 8 * 4, number % 8 * 4, 4)
        if setting & 3:
            return ["output", "open-drain", "alternate", "open-drain"][setting >> 2]
        pull = "pull-up" if port.bits(port.odr, number) else "pull-down"
        return ["analog", "floating", pull][setting >> 2]

    def page_to_erase(self) -> tuple[range, float]:
        start = self.flash_control[0x14] & ~0x3FF
        return range(start, start + 0x400), 40e-3

    def program_size(self) -> int:
        return 2


class Timer(Peripheral):
    """TIM2, counting up. A new prescaler waits for an update event."""

    def __init__(self, chip: "NucleoF446") -> None:
        super().__init__({0x2C: 0xFFFF_FFFF})
        self.chip, self.divider, self.started_at = chip, 1, 0.0

    def read(self, offset: int) -> int:
        if offset != 0x24 or not self.bits(0, 0):
            return self[offset]
        bus_divider = self.chip.rcc.divider(10)
        hertz = self.chip.hertz() / bus_divider * min(bus_divider, 2) / self.divider
        return int((self.chip.now - self.started_at) * hertz) % (self[0x2C] + 1)

    def write(self, offset: int, value: int) -> None:
        if offset == 0x14 and value & 1:
            self.divider, self.started_at = self[0x28] + 1, self.chip.now
        self.registers[offset] = value


class NucleoF446(Stm32):
    cpu_model = arm.UC_CPU_ARM_CORTEX_M4
    flash_size, ram_size = 512 << 10, 128 << 10
    unique_id = 0x1FFF_7A10
    program_seconds = 100e-6
    run_led, error_led, termination = ("PA5", True), "PA6", "PA7"
    switches = tuple(f"PC{pin}" for pin in range(10))

    def __init__(self, flash: bytes, bit_rate: int) -> None:
        super().__init__(flash, bit_rate, 47e3)
        self.cycles_per_instruction *= 2
        # The size of the flash in KiB, and the reading of the ADC's reference in the factory.
        self.cpu.mem_write(0x1FFF_7A22, (512).to_bytes(2, "little"))
        self.cpu.mem_write(0x1FFF_7A2A, (1500).to_bytes(2, "little"))
        self.rcc = Rcc(0x08, {0x00: 0x83, 0x04: 0x2400_3010})
        self.flash_control = FlashControl(self, lock=1 << 31, start=1 << 16)
        self.ports = {it: Port(self, it, 0x10, {}) for it in "ABC"}
        self.add(0x4002_3800, self.rcc)
        self.add(0x4002_3C00, self.flash_control)
        self.add(0x4000_0000, Timer(self), (0x40, 0))
        self.add(0x4001_2000, Adc(self, start_bit=30), (0x44, 8))
        self.add(CAN, self.can, (0x40, 25))
        for number, port in enumerate(self.ports.values()):
            self.add(0x4002_0000 + 0x400 * number, port, (0x30, number))

    def hertz(self) -> float:
        if self.rcc.bits(8, 0, 2) != 2:
            return 16e6
        source = CRYSTAL if self.rcc.bits(4, 22) else 16e6
        oscillator = source / self.rcc.bits(4, 0, 6) * self.rcc.bits(4, 6, 9)
        return oscillator / (2 + 2 * self.rcc.bits(4, 16, 2))

    def can_clock(self) -> float | None:
        clock = self.hertz() / self.rcc.divider(10)
        assert clock <= 45e6 and self.hertz() <= 30e6 * (1 + self.flash_control.bits(0, 0, 4))
        is_wired = self.mode("PB8") == self.mode("PB9") == "alternate"
        # The board has no crystal: its clock comes from outside.
        is_bypassed = self.rcc.bits(0, 18)
        return clock if is_wired and is_bypassed and self.ports["B"][0x24] == 0x99 else None

    def mode(self, pin: str) -> str:
        port, number = self.ports[pin[1]], int(pin[2:])
        pull = ["floating", "pull-up", "pull-down"][port.bits(0x0C, 2 * number, 2)]
        return [pull, "output", "alternate", "analog"][port.bits(0, 2 * number, 2)]

    def page_to_erase(self) -> tuple[range, float]:
        sector = self.flash_control.bits(FlashControl.CR, 3, 4)
        assert sector < 4, "only the sectors of 16 KiB are modelled"
        assert not self.flash_control.bits(0, 10), "the data cache would keep the old content"
        start = self.flash_start + sector * 0x4000
        return range(start, start + 0x4000), 0.8

    def program_size(self) -> int:
        return 1 << self.flash_control.bits(FlashControl.CR, 8, 2)


BOARDS = {"bluepill": BluePill, "nucleo-f446re": NucleoF446}
