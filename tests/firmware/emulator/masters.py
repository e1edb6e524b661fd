"""python-canopen on an emulated device's clock, and the steps of two masters' updates."""

import contextlib
import logging
from collections.abc import Callable
from typing import Any

import canopen
from bus import Frame
from canopen.sdo.exceptions import SdoAbortedError, SdoCommunicationError
from device import Device

DATA, CONTROL, IDENTIFICATION, STATUS = 0x1F50, 0x1F51, 0x1F56, 0x1F57
STOP, START, CLEAR, CONFIRM = 0, 1, 3, 0x80
# It would report each timeout that a master bears with.
logging.getLogger("canopen").setLevel(logging.CRITICAL)


class Master(canopen.Network):
    def __init__(self, device: Device, node_id: int) -> None:
        super().__init__()
        self.device, self.timeout, self.has_booted = device, 1.0, False
        self.node_id = node_id
        self.node = self.add_node(canopen.RemoteNode(node_id, canopen.ObjectDictionary()))
        self.sdo: Any = self.node.sdo
        self.sdo.RESPONSE_TIMEOUT = 0
        read_response = self.sdo.read_response

        def run_and_read() -> bytes:
            device.run_until(lambda: self.sdo.responses.queue, self.timeout)
            return read_response()

        self.sdo.read_response = run_and_read
        device.listener = self.hear

    def hear(self, frame: Frame) -> None:
        self.has_booted |= (frame.id, frame.data) == (0x700 + self.node_id, b"\0")
        self.notify(frame.id, bytearray(frame.data), self.device.now)

    def send_message(self, can_id: int, data: Any, remote: bool = False) -> None:
        self.device.send(Frame(can_id, bytes(data), remote=remote))

    def await_boot_up(self, seconds: float = 10) -> None:
        self.has_booted = False
        assert self.device.run_until(lambda: self.has_booted, seconds), "no boot-up message"

    def read(self, index: int, sub: int = 1) -> int:
        return int.from_bytes(self.sdo.upload(index, sub), "little")

    def write(self, index: int, sub: int, value: int, size: int) -> None:
        self.sdo.download(index, sub, value.to_bytes(size, "little"))

    def command(self, command: int) -> None:
        self.write(CONTROL, 1, command, 1)

    def download(self, image: bytes, in_blocks: bool) -> None:
        options = {"buffering": 0, "size": len(image), "block_transfer": in_blocks}
        stream = self.sdo.open(DATA, 1, "wb", **options)
        try:
            while stream.tell() < len(image):
                stream.write(image[stream.tell() :][:7])
        except (SdoAbortedError, SdoCommunicationError):
            # It would end the transfer that has been aborted, also when it is collected.
            stream._initialized, stream._done = False, True
            raise
        stream.close()

    def poll_for_zero(self) -> int:
        end = self.device.now + 10
        while (status := self.read(STATUS)) and self.device.now < end:
            pass
        return status

    def stage(self, image: bytes) -> None:
        """The least that brings an image into the device."""
        self.command(STOP)
        self.command(CLEAR)
        self.download(image, in_blocks=True)
        while self.read(STATUS) & 1:
            pass

    def update_as_zephyr(self, image: bytes, in_blocks: bool) -> int:
        """`west flash --runner canopen`: any abort, or a second without an answer, is fatal."""
        assert self.poll_for_zero() == 0
        self.read(IDENTIFICATION)
        self.node.nmt.state = "PRE-OPERATIONAL"
        self.command(STOP)
        self.command(CLEAR)
        self.poll_for_zero()
        self.download(image, in_blocks)
        assert self.poll_for_zero() == 0
        self.read(IDENTIFICATION)
        self.command(START)
        self.await_boot_up(10)
        identification = self.read(IDENTIFICATION)
        self.node.nmt.state = "PRE-OPERATIONAL"
        self.command(CONFIRM)
        return identification

    def retried(self, request: Callable[[], Any]) -> Any:
        for _ in range(3):
            with contextlib.suppress(SdoCommunicationError):
                return request()
        return request()

    def update_as_lely(self, image: bytes, identification: int, swap_timeout: float) -> None:
        """Its timeout is 100 ms, which its user must raise to outlast the swap in four attempts."""
        self.timeout = 0.1
        if self.read(CONTROL) != STOP:
            with contextlib.suppress(SdoCommunicationError):
                self.command(STOP)
        self.retried(lambda: self.command(CLEAR))
        try:
            self.download(image, in_blocks=True)
        except SdoAbortedError:
            self.download(image, in_blocks=False)
        for _ in range(100):
            with contextlib.suppress(SdoCommunicationError):
                if not (status := self.read(STATUS)) & 1:
                    break
            self.device.wait(0.1)
        assert status == 0, status
        assert self.retried(lambda: self.read(IDENTIFICATION)) == identification
        with contextlib.suppress(SdoCommunicationError):
            self.command(START)
        self.timeout = swap_timeout
        for _ in range(100):
            self.device.wait(0.1)
            if self.retried(lambda: self.read(CONTROL)) == START:
                break
        self.timeout = 0.1
        self.read(0x1000, 0)
        self.timeout = 1.0
