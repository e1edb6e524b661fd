"""Builds a copy of the workload, and weighs it or counts its instructions."""

import shutil
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from description import Description
from elftools.elf.elffile import ELFFile

ROOT = Path(__file__).resolve().parent.parent
# As deep as the original, so that its paths to the edsmith crates hold.
COPY = ROOT / "target/bench-workload"
BUILDS = ROOT / "target/bench"
TARGET = "thumbv7em-none-eabihf"
ROUNDS = 10_000


@dataclass(frozen=True)
class Size:
    flash: int
    ram: int

    def __sub__(self, other: "Size") -> "Size":
        return Size(self.flash - other.flash, self.ram - other.ram)


def run(*command: str | Path, folder: Path = ROOT) -> str:
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if finished.returncode != 0:
        sys.exit(f"error: {' '.join(map(str, command))} failed\n{finished.stderr}")
    return finished.stdout


@cache
def copy_workload() -> None:
    shutil.rmtree(COPY, ignore_errors=True)
    shutil.copytree(ROOT / "bench/workload", COPY, ignore=shutil.ignore_patterns("target"))


def build(cargo: list[str | Path], features: Iterable[str], description: Description) -> None:
    copy_workload()
    description.write(COPY)
    run(*cargo, "--features", ",".join(features), folder=COPY)


def firmware(description: Description, *features: str) -> Path:
    """The image lasts until the next call."""
    folder = BUILDS / "firmware"
    cargo: list[str | Path] = [ROOT / "tools/cross-cargo", "build", "--profile=size"]
    cargo += ["--bin=firmware", f"--target={TARGET}", f"--target-dir={folder}"]
    build(cargo, ["firmware", *features], description)
    return folder / TARGET / "size/firmware"


def host_program(name: str, description: Description, *features: str) -> Path:
    """The program lasts until the next call."""
    folder = BUILDS / "host"
    cargo: list[str | Path] = ["cargo", "build", "--release"]
    build([*cargo, f"--bin={name}", f"--target-dir={folder}"], [name, *features], description)
    return folder / "release" / name


@cache
def edsmith() -> Path:
    run("cargo", "build", "--release", f"--target-dir={ROOT / 'target'}")
    return ROOT / "target/release/edsmith"


def size_of(image: Path) -> Size:
    with image.open("rb") as file:
        elf = ELFFile(file)
        flash = sum(segment["p_filesz"] for segment in elf.iter_segments("PT_LOAD"))
        is_writable = 1
        ram = sum(it["sh_size"] for it in elf.iter_sections() if it["sh_flags"] & is_writable)
    return Size(flash, ram)


@cache
def empty_size() -> Size:
    return size_of(firmware(Description.of_workload(), "empty"))


def weigh(description: Description, *features: str) -> tuple[Path, Size]:
    """The firmware, and its size less that of an empty program."""
    empty = empty_size()
    image = firmware(description, *features)
    return image, size_of(image) - empty


def callgrind(program: Path, *arguments: str) -> tuple[int, str]:
    """The instructions within the functions named `measured_…`, and the program's output."""
    if not shutil.which("valgrind"):
        sys.exit("error: counting instructions needs valgrind")
    profile = BUILDS / "callgrind.out"
    options = ["--tool=callgrind", "--toggle-collect=*measured_*"]
    output = run("valgrind", *options, f"--callgrind-out-file={profile}", program, *arguments)
    totals = [line for line in profile.read_text().splitlines() if line.startswith("totals:")]
    return int(totals[0].split()[1]), output


def instructions(program: Path, *arguments: str) -> tuple[int, str]:
    """Those of one round, without what happens only once. The output is the longer run's."""
    few, _ = callgrind(program, *arguments, str(ROUNDS))
    many, output = callgrind(program, *arguments, str(2 * ROUNDS))
    if many <= few:
        sys.exit(f"error: callgrind counted nothing for {program.name} {' '.join(arguments)}")
    return round((many - few) / ROUNDS), output


def print_table(header: list[str], rows: Iterable[Iterable[str | int]]) -> None:
    print("|", " | ".join(header), "|")
    print("|---|" + "---:|" * (len(header) - 1))
    for row in rows:
        cells = (f"{cell:,}" if isinstance(cell, int) else cell for cell in row)
        print("|", " | ".join(cells), "|", flush=True)
