"""A CAN bus between the test and one controller, with arbitration and the time that frames take."""

from collections import deque
from dataclasses import dataclass

# A controller that is bus-off may rejoin after this many recessive bits.
RECOVERY_BITS = 128 * 11


@dataclass(frozen=True)
class Frame:
    id: int
    data: bytes = b""
    extended: bool = False
    remote: bool = False
    # The length code, where it is not the length.
    dlc: int | None = None
    # An error frame cuts it off, so no node may act on it.
    is_broken: bool = False

    @staticmethod
    def parse(text: str) -> "Frame":
        identifier, data = text.split("#")
        remote = data == "R"
        content = b"" if remote else bytes.fromhex(data)
        return Frame(int(identifier, 16), content, len(identifier) == 8, remote)

    def __str__(self) -> str:
        return f"{self.id:0{8 if self.extended else 3}X}#{self.data.hex().upper()}"

    def length_code(self) -> int:
        return len(self.data) if self.dlc is None else self.dlc

    def wide_id(self) -> int:
        """The identifier as it takes part in arbitration."""
        return self.id if self.extended else self.id << 18

    def padded(self) -> bytes:
        """In a controller, what lies beyond the length is left over from earlier frames."""
        return self.data.ljust(8, b"\xee")

    def bits(self) -> int:
        """With the gap after it, and without stuff bits, which is the worst case for a receiver."""
        return (67 if self.extended else 47) + 8 * len(self.data)


class Controller:
    """What every model of a CAN controller has."""

    # Frames for which it had no room.
    lost = 0

    def quanta(self) -> tuple[int, int]:
        """Those before the sample point, and all of a bit."""
        raise NotImplementedError

    def bit_rate(self) -> float | None:
        """None while it is not on the bus."""
        raise NotImplementedError

    def offered(self) -> Frame | None:
        raise NotImplementedError

    def sent(self) -> None:
        raise NotImplementedError

    def receive(self, frame: Frame) -> None:
        raise NotImplementedError

    def receive_broken(self, frame: Frame) -> None:
        """A controller drops it, unless it is in a mode for debugging."""

    def go_bus_off(self) -> None:
        raise NotImplementedError


class Bus:
    def __init__(self, controller: Controller, bit_rate: int) -> None:
        self.controller = controller
        self.bit_rate = bit_rate
        self.acknowledges = True
        # From the test, and from the controller with the time at which each ended.
        self.waiting: deque[Frame] = deque()
        self.heard: list[tuple[float, Frame]] = []
        self.current: tuple[Frame, bool] | None = None
        self.free_at = 0.0

    def advance(self, now: float) -> None:
        while self.free_at <= now:
            offered = self.controller.offered()
            if not (self.current or self.waiting or offered):
                self.free_at = now
                return
            is_joined = self.controller.bit_rate() == self.bit_rate
            if self.current:
                frame, is_theirs = self.current
                self.current = None
                if is_theirs:
                    self.heard.append((self.free_at, frame))
                    self.controller.sent()
                elif is_joined and frame.is_broken:
                    self.controller.receive_broken(frame)
                elif is_joined:
                    self.controller.receive(frame)
                continue
            offered = offered if is_joined and self.acknowledges else None
            if offered and not (self.waiting and self.waiting[0].wide_id() < offered.wide_id()):
                self.current = (offered, True)
            elif self.waiting:
                self.current = (self.waiting.popleft(), False)
            else:
                self.free_at = now
                return
            self.free_at += self.current[0].bits() / self.bit_rate
