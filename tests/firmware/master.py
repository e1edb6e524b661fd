"""python-canopen as the master of a Linux firmware: master.py SCENARIO PROGRAM EDS."""

import contextlib
import queue
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import canopen

PATIENCE = 20


@contextlib.contextmanager
def device(node_id: int, *options: str) -> Iterator[canopen.RemoteNode]:
    command = [sys.argv[2], "--listen", "127.0.0.1:0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as program:
        try:
            assert program.stdout
            greeting, address = program.stdout.readline().rsplit(maxsplit=1)
            assert greeting == "listening on"
            with canopen.Network() as network:
                network.connect(
                    interface="slcan", channel=f"socket://{address}", sleep_after_open=0
                )
                node = network.add_node(node_id, sys.argv[3])
                node.sdo.RESPONSE_TIMEOUT = PATIENCE
                yield node
        finally:
            program.kill()


def identity(node: canopen.RemoteNode) -> list[int]:
    return [node.sdo[0x1018][sub].raw for sub in (1, 2, 3)]


def start(node: canopen.RemoteNode) -> None:
    node.sdo[0x1017].raw = 20
    assert node.nmt.wait_for_heartbeat(PATIENCE) == "PRE-OPERATIONAL"
    node.nmt.state = "OPERATIONAL"
    assert any(node.nmt.wait_for_heartbeat(PATIENCE) == "OPERATIONAL" for _ in range(100))


def await_frame(node: canopen.RemoteNode, cob_id: int, expected: bytes) -> None:
    """Each frame until then must have the same length."""
    frames: queue.Queue[bytes] = queue.Queue()
    node.network.subscribe(cob_id, lambda _id, data, _time: frames.put(bytes(data)))
    end = time.monotonic() + PATIENCE
    while (data := frames.get(timeout=PATIENCE)) != expected:
        assert len(data) == len(expected) and time.monotonic() < end, data.hex()
    node.network.unsubscribe(cob_id)


def at_rest(steps: int) -> bytes:
    """The Temposonics' TPDO: a position in steps of 0.1 mm, and a speed."""
    return steps.to_bytes(4, "little") + bytes(2)


def temposonics() -> None:
    with device(127) as node:
        assert identity(node) == [0x40, 0x43787800, 0x312E3031]
        start(node)
        await_frame(node, 0x1FF, at_rest(1000))


def storage_and_input() -> None:
    position = Path("position")
    position.write_text("12.5\n")
    options = ["--node-id", "5", "--state", "state", "--input", "position", "--serial-number", "7"]
    with device(5, *options) as node:
        assert node.sdo[0x1018][4].raw == 7
        node.sdo[0x6200].raw = 10
        node.store()
        start(node)
        await_frame(node, 0x185, at_rest(125))
        position.write_text("987.6\n")
        await_frame(node, 0x185, at_rest(9876))
        position.write_text("lost\n")
        await_frame(node, 0x185, at_rest(0))
        assert node.emcy.log or node.emcy.wait(timeout=PATIENCE)
        assert node.emcy.log[0].code == 0x5000
    with device(5, *options) as node:
        assert node.sdo[0x6200].raw == 10


def sick_mls() -> None:
    with device(10, "--node-id", "10") as node:
        assert identity(node) == [0x01000056, 0x1100, 2]
        # By 1F80h, this device has started itself.
        node.nmt.state = "PRE-OPERATIONAL"
        node.sdo[0x1800][5].raw = 10
        tpdo = node.tpdo[1]
        tpdo.read()
        mapped = [(it.index, it.subindex, it.length) for it in tpdo]
        lines = [(0x2021, 1, 16), (0x2021, 2, 16), (0x2021, 3, 16), (0x2021, 4, 8)]
        assert (tpdo.cob_id, mapped) == (0x18A, [*lines, (0x2022, 0, 8)])
        values = [node.sdo.upload(index, sub) for index, sub, _ in mapped]
        start(node)
        await_frame(node, 0x18A, b"".join(values))


if __name__ == "__main__":
    globals()[sys.argv[1]]()
