"""Node 9 on an SLCAN hub: a device of another maker that takes updates, on python-canopen.

Arguments: the hub's HOST:PORT, and its habits. Its SDO server has no block transfer, and it sends
no boot-up message. It prints each command and download.
"""

import logging
import sys
import time
import zlib
from typing import Any

import canopen
from canopen import objectdictionary as od

DATA, CONTROL, IDENTIFICATION, STATUS = 0x1F50, 0x1F51, 0x1F56, 0x1F57
STOP, START, CLEAR, ON_TRIAL = 0, 1, 3, 0x80
OLD = 0x1111_1111


class Device:
    def __init__(self, habits: list[str]) -> None:
        self.habits = habits
        self.state, self.identification, self.status, self.busy_polls = START, OLD, 0, 0
        self.silent_until = 0.0

    def read(self, index: int, **_: Any) -> int | None:
        if index == STATUS and self.busy_polls:
            self.busy_polls -= 1
            if "aborts-while-busy" in self.habits:
                raise canopen.SdoAbortedError(0x0800_0022)
            # The other bits mean nothing meanwhile.
            return 0x7F
        values = {CONTROL: self.state, IDENTIFICATION: self.identification, STATUS: self.status}
        return values.get(index)

    def write(self, index: int, data: bytes, **_: Any) -> None:
        if self.busy_polls:
            raise canopen.SdoAbortedError(0x0800_0022)
        print(f"{len(data)} bytes" if index == DATA else data.hex(), flush=True)
        if index == DATA:
            self.identification = OLD if "shows-no-staged" in self.habits else zlib.crc32(data)
            self.status = 70 << 1 if "refuses" in self.habits else 0
            self.busy_polls = 3 * ("busy" in self.habits)
        elif data[0] == CLEAR:
            time.sleep(1.5 * ("erases-slowly" in self.habits))
            self.state, self.busy_polls = CLEAR, 3 * ("busy" in self.habits)
        elif data[0] == START:
            self.state = ON_TRIAL if "wants-confirming" in self.habits else START
            self.identification = OLD if "goes-back" in self.habits else self.identification
            self.status = 3 << 1 if "fails-late" in self.habits else self.status
            self.silent_until = time.monotonic() + 1.5
        else:
            self.state = START if data[0] == ON_TRIAL else STOP


def dictionary(habits: list[str]) -> canopen.ObjectDictionary:
    types = {DATA: od.DOMAIN, CONTROL: od.UNSIGNED8}
    if "bare" not in habits:
        types |= {IDENTIFICATION: od.UNSIGNED32, STATUS: od.UNSIGNED32}
    found = canopen.ObjectDictionary()
    for index, data_type in types.items():
        record, entry = od.ODRecord(hex(index), index), od.ODVariable("Program 1", index, 1)
        entry.data_type = data_type
        record.add_member(entry)
        found.add_object(record)
    return found


def main() -> None:
    address, *habits = sys.argv[1:]
    logging.disable()
    device, network = Device(habits), canopen.Network()
    network.connect(interface="slcan", channel=f"socket://{address}", sleep_after_open=0)
    node = network.create_node(9, dictionary(habits))
    node.add_read_callback(device.read)
    node.add_write_callback(device.write)

    def serve(can_id: int, data: bytearray, timestamp: float) -> None:
        # Only the first frame of a block download looks like this.
        is_ignored = "ignores-blocks" in habits and data[:3] == b"\xc6\x50\x1f"
        if not is_ignored and time.monotonic() >= device.silent_until:
            node.sdo.on_request(can_id, data, timestamp)

    network.unsubscribe(0x609)
    network.subscribe(0x609, serve)
    network.send_message(0x089, bytes(8))
    sys.stdin.read()
    network.disconnect()


if __name__ == "__main__":
    main()
