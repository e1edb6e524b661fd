"""A Cortex-M processor in Unicorn, with virtual time, interrupts and memory-mapped peripherals."""

import re
from collections.abc import Callable
from typing import Any

import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const as arm

RAM = 0x2000_0000
# The processor runs this many instructions, and then time passes and the peripherals act.
SLICE = 150
# While an interrupt waits for a critical section, a whole slice could end in the next one each time.
SHORT_SLICE = 7
# An interrupt handler returns to this address, where the emulation stops.
RETURN = 0x0000_1000
UNUSED = 0xA5
YIELD, WFE, WFI, SEV = 0xBF10, 0xBF20, 0xBF30, 0xBF40
# The processor's own exceptions, counted as the interrupts are.
NMI, SYSTICK = -14, -1


class Restart(Exception):
    """The program has asked for a reset."""


class Peripheral:
    """Registers that keep what is written. Subclasses add behaviour."""

    def __init__(self, reset_values: dict[int, int] | None = None) -> None:
        self.registers = dict(reset_values or {})

    def __getitem__(self, offset: int) -> int:
        return self.registers.get(offset, 0)

    def bits(self, offset: int, lowest: int, count: int = 1) -> int:
        return self[offset] >> lowest & ((1 << count) - 1)

    def read(self, offset: int) -> int:
        return self[offset]

    def write(self, offset: int, value: int) -> None:
        self.registers[offset] = value


class SystemControl(Peripheral):
    """SysTick, the NVIC's enable bits, the place of the vectors, and the request for a reset."""

    CSR, RELOAD, CURRENT, ICSR = 0x10, 0x14, 0x18, 0xD04
    VTOR, AIRCR = 0xD08, 0xD0C

    def __init__(self, machine: "Machine") -> None:
        super().__init__()
        self.machine = machine
        self.started_at = 0.0
        self.laps = 0
        self.is_systick_pending = False

    def count(self) -> int:
        """Brings SysTick up to date. From 0 it takes a cycle to reload, and then counts down."""
        if not self.bits(self.CSR, 0):
            return 0
        hertz = self.machine.hertz() / (1 if self.bits(self.CSR, 2) else 8)
        cycles = int((self.machine.now - self.started_at) * hertz)
        laps, lap = cycles // (self[self.RELOAD] + 1), self[self.RELOAD] + 1
        self.is_systick_pending |= laps > self.laps and bool(self.bits(self.CSR, 1))
        self.laps = laps
        return -cycles % lap

    def read(self, offset: int) -> int:
        return self.count() if offset == self.CURRENT else self[offset]

    def write(self, offset: int, value: int) -> None:
        self.count()
        if offset == self.CURRENT or offset == self.CSR and not self.bits(self.CSR, 0):
            self.started_at, self.laps = self.machine.now, 0
        if offset == self.AIRCR and value & 0xFFFF_0004 == 0x05FA_0004:
            raise Restart
        if offset == self.VTOR:
            self.machine.take_vectors_at(value)
        if offset == self.ICSR and value >> 25 & 1:
            self.is_systick_pending = False
        self.registers[offset] = value | (self[offset] if 0x100 <= offset < 0x120 else 0)

    def most_urgent(self, interrupt: int | None) -> int | None:
        """What the processor is asked to take, if a peripheral raises this interrupt."""
        self.count()
        if interrupt == NMI:
            return NMI
        if self.is_systick_pending:
            return SYSTICK
        if interrupt is not None and self.bits(0x100 + interrupt // 32 * 4, interrupt % 32):
            return interrupt
        return None


def load(path: str, start: int, size: int) -> tuple[bytearray, list[range]]:
    """The flash as a programmer leaves it, and the addresses that it has written."""
    flash, written = bytearray(b"\xff" * size), []
    with open(path, "rb") as file:
        for segment in ELFFile(file).iter_segments("PT_LOAD"):
            data, address = segment.data(), segment["p_paddr"]
            if data:
                assert start <= address <= start + size - len(data), "the image does not fit"
                flash[address - start : address - start + len(data)] = data
                written.append(range(address, address + len(data)))
    return flash, written


class Machine:
    """The chip's subclass maps its peripherals, and gives its clock and its pending interrupt."""

    cpu_model: int
    flash_start: int
    flash_size: int
    ram_size: int
    vector_offset = 0
    # While the processor sleeps, time passes in steps of this length.
    nap = 10e-6

    def __init__(self, flash: bytes) -> None:
        self.now = 0.0
        self.is_asleep = False
        self.seconds_asleep = 0.0
        # A WFE returns at once after an interrupt or a SEV.
        self.has_event = False
        self.slice = SLICE
        # Slower than the real chip, so that idle time passes quickly.
        self.cycles_per_instruction = 6.0
        self.failure: BaseException | None = None
        self.interrupted: Any = None
        self.cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self.cpu.ctl_set_cpu_model(self.cpu_model)
        self.cpu.mem_map(self.flash_start, self.flash_size)
        self.cpu.mem_write(self.flash_start, bytes(flash))
        self.cpu.mem_map(RAM, self.ram_size)
        self.cpu.mem_write(RAM, bytes([UNUSED]) * self.ram_size)
        self.cpu.mem_map(RETURN, 0x400)
        self.system = SystemControl(self)
        self.map(0xE000_E000, 0x1000, lambda _: self.system, 0x1000)
        self.take_vectors_at(self.flash_start + self.vector_offset)
        self.cpu.reg_write(arm.UC_ARM_REG_SP, self.word(self.vectors))
        self.pc = self.word(self.vectors + 4)

    def take_vectors_at(self, address: int) -> None:
        """A bootloader may have put another program there since the start."""
        self.vectors = address
        signal = self.guarded(lambda *_: setattr(self, "has_event", True))
        for found in re.finditer(re.escape(SEV.to_bytes(2, "little")), self.flash()):
            at = self.flash_start + found.start()
            self.cpu.hook_add(unicorn.UC_HOOK_CODE, signal, None, at, at)

    def hertz(self) -> float:
        raise NotImplementedError

    def advance(self) -> int | None:
        """Lets the peripherals catch up with `now`. Gives the interrupt that is pending."""
        raise NotImplementedError

    def word(self, address: int) -> int:
        return int.from_bytes(self.cpu.mem_read(address, 4), "little")

    def flash(self) -> bytes:
        return bytes(self.cpu.mem_read(self.flash_start, self.flash_size))

    def stack_used(self) -> int:
        """From the top of RAM down to the first long run of bytes that nothing has touched."""
        ram = bytes(self.cpu.mem_read(RAM, self.ram_size))
        return len(ram) - ram.rindex(bytes([UNUSED]) * 1024) - 1024

    def guarded(self, access: Callable[..., int | None]) -> Callable[..., int]:
        """A callback whose exception ends the run, as Unicorn would not pass it on."""

        def callback(_cpu: unicorn.Uc, *arguments: int) -> int:
            try:
                return access(*arguments[:-1]) or 0
            except Exception as failure:  # noqa: BLE001
                self.failure = self.failure or failure
                self.cpu.emu_stop()
                return 0

        return callback

    def map(self, start: int, size: int, find: Callable[[int], Peripheral], span: int) -> None:
        """Maps the peripherals of a range, which `find` gives by address. Each has `span` bytes."""
        mask = span - 1

        def read(offset: int, _size: int) -> int:
            return find(start + offset).read(offset & mask & ~3) >> offset % 4 * 8

        def write(offset: int, _size: int, value: int) -> None:
            find(start + offset).write(offset & mask, value)

        self.cpu.mmio_map(start, size, self.guarded(read), None, self.guarded(write), None)

    def step(self) -> None:
        if self.is_asleep:
            self.now += self.nap
            self.seconds_asleep += self.nap
        else:
            self.execute()
        interrupt = self.system.most_urgent(self.advance())
        if interrupt is None:
            return
        self.is_asleep = False
        if self.interrupted:
            return
        if interrupt != NMI and self.cpu.reg_read(arm.UC_ARM_REG_PRIMASK):
            self.slice = SHORT_SLICE
        else:
            self.enter(interrupt)

    def execute(self) -> None:
        try:
            self.cpu.emu_start(self.pc | 1, RETURN, count=self.slice)
        except unicorn.UcError:
            # Unicorn stops behind a WFE or a YIELD as if it were invalid.
            if self.last_instruction() == WFE:
                self.is_asleep, self.has_event = not self.has_event, False
            elif self.last_instruction() != YIELD:
                raise
        if self.failure:
            raise self.failure
        self.is_asleep |= self.last_instruction() == WFI
        self.pc = self.cpu.reg_read(arm.UC_ARM_REG_PC)
        self.now += self.slice * self.cycles_per_instruction / self.hertz()
        self.slice = SLICE
        if self.interrupted and self.pc == RETURN:
            self.cpu.context_restore(self.interrupted)
            self.pc, self.interrupted = self.cpu.reg_read(arm.UC_ARM_REG_PC), None

    def last_instruction(self) -> int | None:
        pc = self.cpu.reg_read(arm.UC_ARM_REG_PC)
        return self.word(pc - 2) & 0xFFFF if pc > self.flash_start and pc != RAM else None

    def enter(self, interrupt: int) -> None:
        self.has_event = True
        self.system.is_systick_pending &= interrupt != SYSTICK
        self.interrupted = self.cpu.context_save()
        self.cpu.reg_write(arm.UC_ARM_REG_SP, self.cpu.reg_read(arm.UC_ARM_REG_SP) - 32 & ~7)
        self.cpu.reg_write(arm.UC_ARM_REG_LR, RETURN | 1)
        self.pc = self.word(self.vectors + 4 * (16 + interrupt))
