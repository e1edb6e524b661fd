"""Builds the workload's firmware, and weighs it."""

import io
import os
import subprocess
import sys
from dataclasses import astuple, dataclass
from functools import cache
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

ROOT = Path(__file__).resolve().parent.parent
WORKLOAD = ROOT / "bench/workload"
BUILDS = ROOT / "target/bench"
TARGET = "thumbv7em-none-eabihf"


@dataclass(frozen=True)
class Size:
    flash: int
    ram: int
    # The part of the flash that is not code.
    constants: int

    def __sub__(self, other: "Size") -> "Size":
        return Size(*(ours - theirs for ours, theirs in zip(astuple(self), astuple(other))))


def run(*command: str | Path, **variables: str) -> str:
    finished = subprocess.run(
        command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True, check=False
    )
    if finished.returncode != 0:
        sys.exit(f"error: {' '.join(map(str, command))} failed\n{finished.stderr}")
    return finished.stdout


@cache
def edsmith() -> Path:
    run("cargo", "build", "--release", f"--target-dir={ROOT / 'target'}")
    return ROOT / "target/release/edsmith"


def firmware(features: str, device: Path) -> bytes:
    """An ELF file. The features are those of workload/Cargo.toml."""
    folder = BUILDS / "firmware"
    options = [f"--manifest-path={WORKLOAD / 'Cargo.toml'}", f"--target-dir={folder}"]
    options += ["--release", f"--target={TARGET}", f"--features={features}"]
    run(ROOT / "tools/cross-cargo", "build", *options, WORKLOAD_DEVICE=str(device))
    return (folder / TARGET / "release/workload").read_bytes()


def size_of(image: bytes) -> Size:
    flash = ram = constants = 0
    for section in ELFFile(io.BytesIO(image)).iter_sections():
        flags, size = section["sh_flags"], section["sh_size"]
        if flags & SH_FLAGS.SHF_WRITE:
            ram += size
        if flags & SH_FLAGS.SHF_ALLOC and section["sh_type"] != "SHT_NOBITS":
            flash += size
            constants += 0 if flags & SH_FLAGS.SHF_EXECINSTR else size
    return Size(flash, ram, constants)


@cache
def empty_size() -> Size:
    return size_of(firmware("", WORKLOAD / "devices/typical.toml"))


def weigh(image: bytes) -> Size:
    """Its size, less that of an empty program."""
    return size_of(image) - empty_size()
