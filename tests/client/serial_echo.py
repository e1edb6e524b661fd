"""Puts python-can's SLCAN driver behind a pseudo-terminal, and sends back each frame that comes.

Prints the terminal's path, and then each frame as python-can understood it.
"""

import os
import select
import threading
import tty

import can


def join(first: int, second: int) -> None:
    """Copies bytes between two terminals, as a null-modem cable does."""
    while True:
        for ready in select.select([first, second], [], [])[0]:
            os.write(second if ready == first else first, os.read(ready, 4096))


def main() -> None:
    (ours, our_port), (theirs, their_port) = os.openpty(), os.openpty()
    tty.setraw(our_port)
    tty.setraw(their_port)
    threading.Thread(target=join, args=(ours, theirs), daemon=True).start()
    with can.Bus(interface="slcan", channel=os.ttyname(our_port), sleep_after_open=0) as bus:
        print(os.ttyname(their_port), flush=True)
        for message in bus:
            width = 29 if message.is_extended_id else 11
            data = "remote" if message.is_remote_frame else message.data.hex()
            print(width, hex(message.arbitration_id), message.dlc, data, flush=True)
            bus.send(message)


if __name__ == "__main__":
    main()
