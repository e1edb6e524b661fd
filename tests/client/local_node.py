"""Runs python-canopen's LocalNode as node 9 on an SLCAN hub, until standard input ends.

Arguments: the hub's HOST:PORT, and an EDS or DCF file.
"""

import logging
import sys

import canopen


def main() -> None:
    address, description = sys.argv[1:]
    logging.disable()
    network = canopen.Network()
    network.connect(interface="slcan", channel=f"socket://{address}", sleep_after_open=0)
    node = network.create_node(9, description)
    node.nmt.state = "PRE-OPERATIONAL"
    node.emcy.send(0x4210, 0x09, b"\x01\x02")
    sys.stdin.read()
    network.disconnect()


if __name__ == "__main__":
    main()
