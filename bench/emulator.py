"""A Cortex-M4 with the peripherals of workload/src/board.rs, which counts its instructions."""

import io
import sys
from dataclasses import dataclass, field
from enum import IntEnum

import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const

FLASH, RAM, REGISTERS, EEPROM = 0x0800_0000, 0x2000_0000, 0x4000_0000, 0x4000_1000
SYSTEM_CONTROL = 0xE000_E000
PAGE = 0x1000
FLASH_SIZE = 64 * PAGE
MOST_INSTRUCTIONS = 5_000_000

RECEIVED, MEASURED, FAULTS_CHANGED = 1, 2, 4
EXTENDED, REMOTE = 1 << 31, 1 << 30

Register = IntEnum(
    "Register",
    "TIME EVENTS RECEIVED_ID RECEIVED_LEN RECEIVED_LOW RECEIVED_HIGH TRANSMITTER_BUSY "
    "SEND_LOW SEND_HIGH SEND_LEN SEND_ID BIT_RATE LEDS POSITION FAULTS CLOCK MOTION_TABLE "
    "APPEND STORED_LEN STORED_NODE_ID",
    start=0,
)


@dataclass
class Pass:
    """One pass of the main loop, from waking to sleeping."""

    # In the syntax of `cansend`.
    sent: list[str] = field(default_factory=list)
    instructions: int = 0
    until_last_frame: int | None = None


def governed_by(code: bytes, at: int) -> list[int]:
    """The places of the instructions that an IT instruction at this place makes conditional."""
    mask = code[at] & 0xF if code[at + 1] == 0xBF else 0
    places = []
    at += 2
    # The mask's lowest set bit marks the end of the block.
    while mask & 0xF:
        places.append(at)
        is_wide = code[at + 1] >= 0xE8
        at, mask = at + (4 if is_wide else 2), mask << 1
    return places


class Board:
    """Its registers and EEPROM outlast a power cycle."""

    def __init__(self, image: bytes) -> None:
        self.registers = dict.fromkeys(Register, 0)
        self.motion_table = bytearray()
        self.peak_stack = 0
        self._appended = bytearray()
        self._pass = Pass()
        self._counted_ahead: list[int] = []
        cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        cpu.mem_map(FLASH, FLASH_SIZE)
        for start, pages in (RAM, 16), (EEPROM, 1), (SYSTEM_CONTROL, 1):
            cpu.mem_map(start, pages * PAGE)
        cpu.mmio_map(REGISTERS, PAGE, self._read, None, self._write, None)
        cpu.hook_add(unicorn.UC_HOOK_CODE, self._count)
        for segment in ELFFile(io.BytesIO(image)).iter_segments("PT_LOAD"):
            cpu.mem_write(segment["p_paddr"], segment.data())
        self._cpu, self._code = cpu, bytes(cpu.mem_read(FLASH, FLASH_SIZE))
        self._stack_top = int.from_bytes(self._code[:4], "little")

    def power(self) -> Pass:
        """Runs from reset to the first sleep."""
        self.registers[Register.TIME] = 0
        self._cpu.reg_write(arm_const.UC_ARM_REG_SP, self._stack_top)
        return self._run_from(int.from_bytes(self._code[4:8], "little"))

    def wake(self, events: int = 0) -> Pass:
        self.registers[Register.EVENTS] = events
        return self._run_from(self._cpu.reg_read(arm_const.UC_ARM_REG_PC) | 1)

    def tick(self, events: int = 0) -> Pass:
        """A millisecond passes."""
        self.registers[Register.TIME] += 1000
        return self.wake(events)

    def measure(self, position: int) -> Pass:
        self.registers[Register.POSITION] = position
        return self.tick(MEASURED)

    def receive(self, frame: str) -> Pass:
        identifier, digits = frame.split("#")
        flags = (EXTENDED if len(identifier) > 3 else 0) | (REMOTE if digits == "R" else 0)
        data = bytes.fromhex(digits.removeprefix("R"))
        self.registers |= {
            Register.RECEIVED_ID: int(identifier, 16) | flags,
            Register.RECEIVED_LEN: len(data),
            Register.RECEIVED_LOW: int.from_bytes(data[:4], "little"),
            Register.RECEIVED_HIGH: int.from_bytes(data[4:], "little"),
        }
        return self.wake(RECEIVED)

    def _run_from(self, address: int) -> Pass:
        self._pass = Pass()
        # Unicorn returns at a WFI instruction.
        self._cpu.emu_start(address, 0)
        if self._pass.instructions > MOST_INSTRUCTIONS:
            sys.exit("error: the firmware has panicked or hangs")
        return self._pass

    def _count(self, cpu: unicorn.Uc, address: int, _size: int, _data: None) -> None:
        depth = self._stack_top - cpu.reg_read(arm_const.UC_ARM_REG_SP)
        self.peak_stack = max(self.peak_stack, depth)
        # Unicorn hides an instruction whose condition fails, but a processor spends a cycle on it.
        if address - FLASH not in self._counted_ahead:
            self._counted_ahead = governed_by(self._code, address - FLASH)
            self._pass.instructions += 1 + len(self._counted_ahead)
        if self._pass.instructions > MOST_INSTRUCTIONS:
            cpu.emu_stop()

    def _read(self, _cpu: unicorn.Uc, offset: int, _size: int, _data: None) -> int:
        return self.registers[Register(offset // 4)]

    def _write(self, cpu: unicorn.Uc, offset: int, _size: int, value: int, _data: None) -> None:
        register = Register(offset // 4)
        self.registers[register] = value
        if register == Register.SEND_ID:
            data = self.registers[Register.SEND_HIGH] << 32 | self.registers[Register.SEND_LOW]
            digits = data.to_bytes(8, "little")[: self.registers[Register.SEND_LEN]].hex().upper()
            identifier = f"{value ^ EXTENDED:08X}" if value & EXTENDED else f"{value:03X}"
            self._pass.sent.append(f"{identifier}#{digits}")
            self._pass.until_last_frame = self._pass.instructions
        elif register == Register.MOTION_TABLE:
            self.motion_table.append(value)
        elif register == Register.APPEND:
            self._appended.append(value)
        elif register == Register.STORED_LEN:
            # A save that was given up leaves its bytes in front.
            cpu.mem_write(EEPROM, bytes(self._appended[len(self._appended) - value :]))
            self._appended.clear()
