"""A Cortex-M4 with the registers of workload/src/bin/firmware.rs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const

FLASH, RAM, REGISTERS, EEPROM = 0x0800_0000, 0x2000_0000, 0x4000_0000, 0x4000_1000
SYSTEM_CONTROL = 0xE000_E000
PAGE = 0x1000
MOST_INSTRUCTIONS = 5_000_000

RECEIVED, MEASURED, ERROR_CHANGED, ERROR_PRESENT = 1, 2, 4, 8


class Register(IntEnum):
    TIME = 0
    EVENTS = 1
    RECEIVED_HEADER = 2
    RECEIVED_LOW = 3
    RECEIVED_HIGH = 4
    TRANSMITTER_BUSY = 5
    SEND_LOW = 6
    SEND_HIGH = 7
    SEND_HEADER = 8
    BIT_RATE = 9
    POSITION = 10
    SPEED = 11
    STORED_LEN = 12
    APPEND = 13
    STORED_NODE_ID = 14


# What changes in the registers before one turn of the main loop.
Turn = dict[Register, int]


@dataclass
class Board:
    """It outlasts a power cycle."""

    image: Path
    registers: dict[Register, int] = field(default_factory=lambda: dict.fromkeys(Register, 0))
    stored: bytes = b""
    appended: bytes = b""
    # In the syntax of `cansend`.
    sent: list[str] = field(default_factory=list)
    peak_stack: int = 0

    def power(self, turns: Iterator[Turn]) -> None:
        """Runs the firmware from reset until the turns are used up."""
        cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        for start, size in (FLASH, 64), (RAM, 16), (EEPROM, 1), (SYSTEM_CONTROL, 1):
            cpu.mem_map(start, size * PAGE)
        with self.image.open("rb") as file:
            for segment in ELFFile(file).iter_segments("PT_LOAD"):
                cpu.mem_write(segment["p_paddr"], segment.data())
        cpu.mem_write(EEPROM, self.stored)
        top, reset = (int.from_bytes(cpu.mem_read(FLASH + at, 4), "little") for at in (0, 4))
        has_ended = False

        def read(_cpu: unicorn.Uc, offset: int, _size: int, _data: None) -> int:
            nonlocal has_ended
            register = Register(offset // 4)
            # Each turn begins with a look at the time, and so does the start.
            if register == Register.TIME:
                turn = next(turns, None)
                has_ended = turn is None
                self.registers |= {Register.EVENTS: 0, **(turn or {})}
            return self.registers[register]

        def write(_cpu: unicorn.Uc, offset: int, _size: int, value: int, _data: None) -> None:
            self.write(cpu, Register(offset // 4), value)

        def watch(_cpu: unicorn.Uc, _address: int, _size: int, _data: None) -> None:
            self.peak_stack = max(self.peak_stack, top - cpu.reg_read(arm_const.UC_ARM_REG_SP))
            if has_ended:
                cpu.emu_stop()

        cpu.mmio_map(REGISTERS, PAGE, read, None, write, None)
        cpu.hook_add(unicorn.UC_HOOK_CODE, watch)
        cpu.reg_write(arm_const.UC_ARM_REG_SP, top)
        cpu.emu_start(reset, 0, count=MOST_INSTRUCTIONS)
        if not has_ended:
            raise RuntimeError("the firmware has panicked or hangs")

    def write(self, cpu: unicorn.Uc, register: Register, value: int) -> None:
        self.registers[register] = value
        if register == Register.SEND_HEADER:
            data = self.registers[Register.SEND_HIGH] << 32 | self.registers[Register.SEND_LOW]
            digits = data.to_bytes(8, "little")[: value >> 16].hex().upper()
            self.sent.append(f"{value & 0xFFFF:03X}#{digits}")
        elif register == Register.APPEND:
            self.appended += bytes([value])
        elif register == Register.STORED_LEN:
            # A save that was given up leaves its bytes in front.
            self.stored, self.appended = self.appended[len(self.appended) - value :], b""
            cpu.mem_write(EEPROM, self.stored)
