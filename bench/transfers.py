"""An SDO client that downloads 1 kB to the typical device's domain, and checks each reply."""

import binascii
import random

from emulator import Board

DATA = random.Random(301).randbytes(1024)
SEGMENTS = [DATA[at : at + 7] for at in range(0, len(DATA), 7)]
# 2300h:00, as it stands in a frame.
DOMAIN = bytes([0x00, 0x23, 0x00])
LENGTH = len(DATA).to_bytes(4, "little")
BLOCK_SIZE = 127

# A request, and the reply if there is one. Zeros fill both up.
Exchange = tuple[bytes, bytes | None]


def segmented() -> list[Exchange]:
    exchanges: list[Exchange] = [(b"\x21" + DOMAIN + LENGTH, b"\x60" + DOMAIN)]
    for number, segment in enumerate(SEGMENTS, 1):
        toggle = 0 if number % 2 else 0x10
        command = toggle | (7 - len(segment)) << 1 | (number == len(SEGMENTS))
        exchanges.append((bytes([command]) + segment, bytes([0x20 | toggle])))
    return exchanges


def block() -> list[Exchange]:
    exchanges: list[Exchange] = [(b"\xc6" + DOMAIN + LENGTH, bytes([0xA4, *DOMAIN, BLOCK_SIZE]))]
    for number, segment in enumerate(SEGMENTS, 1):
        sequence, is_last = (number - 1) % BLOCK_SIZE + 1, number == len(SEGMENTS)
        reply = bytes([0xA2, sequence, BLOCK_SIZE]) if is_last or sequence == BLOCK_SIZE else None
        exchanges.append((bytes([is_last << 7 | sequence]) + segment, reply))
    crc = binascii.crc_hqx(DATA, 0).to_bytes(2, "little")
    return [*exchanges, (bytes([0xC1 | (7 - len(SEGMENTS[-1])) << 2]) + crc, b"\xa1")]


def download(board: Board, exchanges: list[Exchange]) -> tuple[int, list[str]]:
    """The instructions of all passes, and whatever went wrong."""

    def frame(identifier: str, data: bytes) -> str:
        return f"{identifier}#{data.ljust(8, bytes(1)).hex().upper()}"

    board.motion_table.clear()
    instructions = 0
    for request, reply in exchanges:
        done = board.receive(frame("601", request))
        instructions += done.instructions
        if done.sent != ([frame("581", reply)] if reply else []):
            return instructions, [f"{done.sent} for {frame('601', request)}"]
    return instructions, [] if board.motion_table == DATA else ["other data than was sent"]
