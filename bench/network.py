"""The frames that the supervisor takes to boot a full bus."""

import shutil
import subprocess
import sys
import tempfile
import time

from harness import BUILDS, ROOT, edsmith, run
from tables import Cell, Table

CRATE = BUILDS / "network"
NODES = range(1, 127)
NODE = """
[nodes.n{0}]
node-id = {0}
device = "tr-lmp30"
heartbeat = "1s"
tpdo.1 = {{ maps = ["6020:01", "6030:01"], every = "1s" }}
"""
CONTROLLER = """
use edsmith_runtime::client::{Link, Supervisor};

#[edsmith_macros::canopen_network("network.toml")]
struct Full;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut bus = edsmith_host::Bus::open(&std::env::args().nth(1).ok_or("no bus")?)?;
    let mut supervisor = Supervisor::new(Full::new());
    let deadline = bus.now().plus_micros(30_000_000);
    while !supervisor.is_running() {
        supervisor.run_until(&mut bus, deadline)?.ok_or("not all nodes run")?;
    }
    Ok(())
}
"""
# Its boot-up, reads of 1000h and of three parts of 1018h, and its first heartbeat.
LEAST_FOR_A_NODE = 1 + 2 * 4 + 1
# The heartbeat time, the timer, and five to add an entry to a mapping.
LEAST_WRITES = 7
# One reset and one start, for all.
BROADCASTS = 2


def build() -> None:
    (CRATE / "src").mkdir(parents=True, exist_ok=True)
    (CRATE / "Cargo.toml").write_text(
        '[workspace]\n[package]\nname = "full"\nedition = "2024"\n[dependencies]\n'
        f"edsmith-macros.path = {str(ROOT / 'macros')!r}\n"
        f"edsmith-runtime.path = {str(ROOT / 'runtime')!r}\n"
        f"edsmith-host = {{ path = {str(ROOT / 'host')!r}, default-features = false }}\n"
    )
    shutil.copy(ROOT / "Cargo.lock", CRATE)
    (CRATE / "network.toml").write_text("bit-rate = 500\n" + "".join(map(NODE.format, NODES)))
    (CRATE / "src/main.rs").write_text(CONTROLLER)
    run("cargo", "build", f"--manifest-path={CRATE / 'Cargo.toml'}")


def boot(*options: str) -> tuple[int, int]:
    """The frames of the boot, with one heartbeat of each node, and the writes among them."""
    command = [str(edsmith()), "sim", str(CRATE / "network.toml"), "--log", *options]
    with tempfile.NamedTemporaryFile("r") as log, open(log.name, "w") as output:
        sim = subprocess.Popen(
            [*command, "--listen", "127.0.0.1:0"], stdin=subprocess.PIPE, stdout=output
        )
        try:
            while not (first := log.readline()):
                if sim.poll() is not None:
                    sys.exit("error: the simulator has ended")
                time.sleep(0.05)
            run(CRATE / "target/debug/full", f"slcan:{first.split()[-1]}")
        finally:
            sim.kill()
            sim.wait()
        frames = [line.split()[-1] for line in log if "#" in line]
    # Those before the first reset are the simulator's own start.
    frames = frames[next(n for n, frame in enumerate(frames) if frame.startswith("000#")) :]
    of_boot = [it for it in frames if it[0] in "056" or (it[0] == "7" and it.endswith("#00"))]
    writes = sum(frame[0] == "6" and frame[4] == "2" for frame in of_boot)
    return len(of_boot) + len(NODES), writes


def network() -> list[Table]:
    """The frames that the supervisor takes to boot 126 simulated sensors."""
    build()
    rows: list[list[Cell]] = []
    for name, options, needed in [
        ("As delivered", [], LEAST_WRITES),
        ("Commissioned", ["--configured"], 0),
    ]:
        frames, writes = boot(*options)
        least = BROADCASTS + len(NODES) * (LEAST_FOR_A_NODE + 2 * needed)
        rows.append([name, frames, least, writes, len(NODES) * needed])
    return [Table(["126 sensors", "Frames", "Least possible", "Writes", "Least possible"], rows)]
