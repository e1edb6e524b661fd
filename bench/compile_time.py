"""How long `cargo check` takes for a crate with one `#[canopen_device]`, by the device's size."""

import os
import resource
import shutil
import subprocess

from harness import BUILDS, ROOT
from tables import Cell, Table

CRATE = BUILDS / "compile-time"
SIZES = [10, 200, 1000, 2500, 5000]
ROUNDS = 9


def variable(section: str, name: str, number: int) -> str:
    data_type = [7, 6, 4, 5, 3][number % 5]
    access = ["rw", "ro", "rw"][number % 3]
    limits = "LowLimit=0\nHighLimit=100\n" if number % 4 == 0 else ""
    return (
        f"[{section}]\nParameterName={name}\nObjectType=0x7\nDataType=0x000{data_type}\n"
        f"AccessType={access}\nDefaultValue={number % 100}\n{limits}PDOMapping={number % 2}\n\n"
    )


def description(entries: int) -> str:
    """Of every ten entries, two are variables, four a record and four an array."""
    text = "[DeviceInfo]\nProductName=Typical\n\n"
    for group in range(entries // 10):
        index = 0x2000 + 4 * group
        text += variable(f"{index:X}", f"Motor current limit {group}", group)
        text += variable(f"{index + 1:X}", f"Supply voltage {group}", group + 1)
        for offset, kind, name in [(2, 9, "Controller settings"), (3, 8, "Analogue input")]:
            head = f"{index + offset:X}"
            text += f"[{head}]\nParameterName={name} {group}\nObjectType={kind}\nSubNumber=4\n\n"
            text += f"[{head}sub0]\nParameterName=Count\nDataType=5\nAccessType=ro\n"
            text += "DefaultValue=3\n\n"
            for sub, field in enumerate(["Gain", "Offset", "Time"], 1):
                text += variable(f"{head}sub{sub}", field, group + (sub if kind == 9 else 0))
    return text


def check_seconds(text: str, incremental: bool) -> float:
    """The CPU time of cargo and rustc, after the description has been written."""
    (CRATE / "device.eds").write_text(text)
    environment = {**os.environ, "CARGO_INCREMENTAL": str(int(incremental))}
    environment["CARGO_TARGET_DIR"] = str(CRATE / "target")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(["cargo", "check", "--quiet"], cwd=CRATE, env=environment, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compile_time() -> list[Table]:
    """The time that `cargo check` takes for the macro, by the number of entries."""
    (CRATE / "src").mkdir(parents=True, exist_ok=True)
    (CRATE / "Cargo.toml").write_text(
        '[workspace]\n[package]\nname = "typical"\nedition = "2024"\n[dependencies]\n'
        f"edsmith-macros.path = {str(ROOT / 'macros')!r}\n"
        f"edsmith-runtime.path = {str(ROOT / 'runtime')!r}\n"
    )
    shutil.copy(ROOT / "Cargo.lock", CRATE)
    (CRATE / "src" / "lib.rs").write_text(
        '#![no_std]\n#[edsmith_macros::canopen_device("device.eds")]\npub struct Device;\n'
    )
    columns = []
    for incremental in [True, False]:
        rounds = {size: ROUNDS if size <= 200 else 3 for size in SIZES}
        columns.append(
            [
                min(check_seconds(description(size), incremental) for _ in range(rounds[size]))
                for size in SIZES
            ]
        )
    rows: list[list[Cell]] = [[size] for size in SIZES]
    for times in columns:
        for row, seconds in zip(rows, times, strict=True):
            row += [f"{1000 * seconds:,.0f} ms", f"{seconds / times[0]:.2f}"]
    header = ["Entries", "Checked again", "Ratio", "Without incremental cache", "Ratio"]
    return [Table(header, rows)]
