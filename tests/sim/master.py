"""python-canopen as an independent master of `edsmith sim --listen`: master.py EDSMITH."""

import contextlib
import queue
import subprocess
import sys
import time
from collections.abc import Callable, Iterator

import canopen

EDS = "tests/devices/services.eds"
PATIENCE = 20


@contextlib.contextmanager
def simulated(*devices: str) -> Iterator[tuple[canopen.Network, Callable[[str], None]]]:
    """A network on the simulator's bus, and a way to type to the simulator."""
    command = [sys.argv[1], "sim", *devices, "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as sim:
        try:
            assert sim.stdout
            address = sim.stdout.readline().removeprefix("listening on ").strip()
            channel = f"socket://{address}"
            with canopen.Network().connect(
                interface="slcan", channel=channel, sleep_after_open=0
            ) as network:
                yield network, lambda line: print(line, file=sim.stdin, flush=True)
        finally:
            sim.kill()


def add_node(network: canopen.Network, node_id: int = 1, eds: str = EDS) -> canopen.RemoteNode:
    node = network.add_node(node_id, eds)
    node.sdo.RESPONSE_TIMEOUT = PATIENCE
    return node


def until(holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not holds():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.005)


def frames_on(network: canopen.Network, can_id: int) -> Callable[[], bytes]:
    frames: queue.Queue[bytes] = queue.Queue()
    network.subscribe(can_id, lambda _id, data, _time: frames.put(bytes(data)))
    return lambda: frames.get(timeout=PATIENCE)


def abort_of(action: Callable[[], object]) -> int:
    try:
        action()
    except canopen.SdoAbortedError as error:
        return error.code
    raise AssertionError("no abort")


def sdo() -> None:
    with simulated(EDS) as (network, _):
        node = add_node(network)
        assert node.sdo[0x1008].raw == "Every service"
        for index, value in [
            (0x2000, -3),
            (0x2001, "a longer label"),
            (0x2004, 2**64 - 1),
            (0x2005, 0.5),
            (0x2007, -70000),
            (0x2009, "Grüße"),
        ]:
            node.sdo[index].raw = value
            assert node.sdo[index].raw == value
        assert abort_of(lambda: node.sdo.download(0x2000, 0, b"\x65\0")) == 0x06090031
        assert abort_of(lambda: node.sdo.upload(0x2006, 0)) == 0x06010001
        node.sdo.download(0x2000, 0, b"\x07\0", force_segment=True)
        assert node.sdo[0x2000].raw == 7

        node.sdo[0x1201][1].raw = 0x6C1
        node.sdo[0x1201][2].raw = 0x6C2
        second = node.add_sdo(0x6C1, 0x6C2)
        second.network, second.RESPONSE_TIMEOUT = network, PATIENCE
        assert second.upload(0x2000, 0) == b"\x07\0"


def block_transfer() -> None:
    with simulated(EDS) as (network, _):
        node = add_node(network)
        for length in [1, 7, 8, 889, 890, 3000]:
            data = bytes(n * 7 % 251 for n in range(length))
            with node.sdo.open(0x2003, 0, "wb", size=length, block_transfer=True) as file:
                file.write(data)
            with node.sdo.open(0x2003, 0, "rb", block_transfer=True) as file:
                assert file.read() == data
            assert node.sdo.upload(0x2003, 0) == data


def nmt_and_error_control() -> None:
    with simulated(EDS) as (network, _):
        node = add_node(network)
        assert node.sdo[0x100C].raw == 0, "and the boot-up message has passed"
        next_state = frames_on(network, 0x701)
        node.nmt.start_node_guarding(0.02)
        assert [next_state(), next_state(), next_state()] == [b"\x7f", b"\xff", b"\x7f"]
        node.nmt.stop_node_guarding()
        node.sdo[0x1017].raw = 10
        for state, byte in [
            ("OPERATIONAL", 5),
            ("STOPPED", 4),
            ("PRE-OPERATIONAL", 127),
            ("RESET", 0),
        ]:
            node.nmt.state = state
            until(lambda byte=byte: next_state() == bytes([byte]))  # type: ignore[misc]
        assert node.sdo[0x1017].raw == 0


def pdos_and_sync() -> None:
    with simulated(EDS) as (network, _):
        node = add_node(network)
        node.tpdo.read()
        node.rpdo.read()
        tpdo = node.tpdo[2]
        tpdo.clear()
        tpdo.add_variable("Switch", 1, 1)
        tpdo.add_variable("Switch", 2, 1)
        tpdo.add_variable("Input")
        tpdo.cob_id, tpdo.trans_type = 0x2A0, 2
        tpdo.save()
        node.nmt.state = "OPERATIONAL"
        network.sync.start(0.01)
        assert tpdo.wait_for_reception(PATIENCE)
        assert [variable.raw for variable in tpdo] == [True, False, 0x1122]

        node.rpdo[2]["Set point"].raw = -5
        node.rpdo[2].transmit()
        until(lambda: node.sdo["Set point"].raw == -5)
        network.sync.stop()

        node.sdo[0x1800][2].raw = 253
        node.sdo["Input"].raw = 9
        node.tpdo[1].remote_request()
        until(lambda: node.tpdo[1]["Input"].raw == 9)


def emcy_and_time() -> None:
    with simulated(EDS) as (network, type_line):
        node = add_node(network)
        network.time.transmit()
        assert node.sdo[0x1001].raw == 0
        type_line("fault too-hot on")
        until(lambda: node.emcy.active)
        assert (node.emcy.active[0].code, node.emcy.active[0].register) == (0x4200, 0x09)
        type_line("no such command")
        type_line("fault too-hot off")
        until(lambda: not node.emcy.active)


def storage() -> None:
    with simulated(EDS) as (network, type_line):
        node = add_node(network)
        node.sdo[0x2000].raw = 42
        node.store()
        next_state = frames_on(network, 0x701)
        type_line("power-cycle")
        assert next_state() == b"\0"
        assert node.sdo[0x2000].raw == 42
        node.restore()
        node.nmt.state = "RESET"
        assert node.sdo[0x2000].raw == 5


def lss() -> None:
    with simulated(f"{EDS}@1", f"{EDS}@2") as (network, _):
        master = network.lss
        master.RESPONSE_TIMEOUT = PATIENCE
        assert master.send_switch_state_selective(0x1234, 0x5678, 0x10002, 2)
        assert master.inquire_node_id() == 2
        assert master.inquire_lss_address(canopen.lss.CS_INQUIRE_PRODUCT_CODE) == 0x5678
        master.configure_node_id(9)
        master.configure_bit_timing(2)
        master.store_configuration()
        master.activate_bit_timing(5)
        master.send_switch_state_global(master.WAITING_STATE)
        network.nmt.state = "RESET COMMUNICATION"
        assert add_node(network, 9).sdo[0x1018][4].raw == 2
        network.scanner.reset()
        network.scanner.search(10)
        until(lambda: sorted(network.scanner.nodes) == [1, 9])

        next_answer = frames_on(network, 0x7E4)
        master.send_identify_remote_slave(0x1234, 0x5678, 0, 0x20000, 1, 1)
        assert next_answer()[0] == 0x4F


def fastscan() -> None:
    with simulated(*[f"{EDS}@255"] * 3) as (network, _):
        master = network.lss
        # Each set bit of an address costs one timeout.
        master.RESPONSE_TIMEOUT = 0.3
        for serial_number in [1, 2, 3]:
            assert master.fast_scan() == (True, [0x1234, 0x5678, 0x10002, serial_number])
            master.configure_node_id(10 + serial_number)
            master.send_switch_state_global(master.WAITING_STATE)
            assert add_node(network, 10 + serial_number).sdo[0x1018][4].raw == serial_number
        assert master.fast_scan() == (False, None)


def a_typed_position() -> None:
    with simulated("temposonics-mh") as (network, type_line):
        node = add_node(network, 127, "descriptions/temposonics-mh.eds")
        type_line("position 1 250mm")
        until(lambda: node.sdo[0x6020][1].raw == 2500)
        type_line("speed 1 10mm/s")
        until(lambda: node.sdo[0x6030][1].raw == 10)


for case in [
    sdo,
    block_transfer,
    nmt_and_error_control,
    pdos_and_sync,
    emcy_and_time,
    storage,
    lss,
    fastscan,
    a_typed_position,
]:
    case()
    print("ok", case.__name__, flush=True)
