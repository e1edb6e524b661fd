"""What each optional service adds to the workload's firmware."""

from collections.abc import Iterator

from description import U8, U16, U32, Description
from harness import Size, print_table, weigh

INVALID = 0x8000_0000


def additions(base: Description) -> dict[str, Description]:
    rpdo = base.with_objects(
        {0x1400: [(U32, "$NODEID+0x200"), (U8, 255)], 0x1600: [(U32, 0x60100120), (U32, 0)]}
    )
    for section, key, value in (
        ("DeviceInfo", "NrOfRXPDO", "1"),
        ("1600sub0", "AccessType", "rw"),
        ("1600sub0", "DefaultValue", "1"),
        ("6010sub1", "PDOMapping", "1"),
    ):
        rpdo = rpdo.with_key(section, key, value)
    tpdo = base.with_objects(
        {
            0x1801: [(U32, "$NODEID+0x40000280"), (U8, 1)],
            0x1A01: [(U32, 0x60200120), (U32, 0x60300110)],
        }
    )
    tpdo = tpdo.with_key("DeviceInfo", "NrOfTXPDO", "2").with_key("1A01sub0", "AccessType", "rw")
    history = base.with_objects({0x1003: [(U32, 0)] * 8})
    history = history.with_key("1003sub0", "AccessType", "rw")
    return {
        "SDO block transfer": base.without_keys("block-transfer"),
        "A second SDO server": base.with_objects({0x1201: [(U32, INVALID)] * 2}),
        "A second TPDO": tpdo,
        "An RPDO, remappable": rpdo,
        "TPDOs on a change of state": base.without_keys("type-254", "type-255"),
        "Remote frames for TPDOs": base.without_keys("remote-frames"),
        "29-bit identifiers": base.without_keys("extended-ids"),
        "A heartbeat consumer": base.with_objects({0x1016: [(U32, 0)]}),
        "Node and life guarding": base.with_objects({0x100C: (U16, 0), 0x100D: (U8, 0)}),
        "SYNC producer, with counter": base.with_objects({0x1006: (U32, 0), 0x1019: (U8, 0)}),
        "TIME consumer": base.with_objects({0x1012: (U32, INVALID | 0x100)}),
        "Error history of 8": history.with_key("1003sub0", "DefaultValue", "0"),
        "Standard EMCYs and state changes": base.without_keys(
            "standard-errors", "change-state-when"
        ),
    }


def costs() -> Iterator[tuple[str, Size]]:
    def size(description: Description, *features: str) -> Size:
        return weigh(description, "edsmith", "any-frame", *features)[1]

    base = Description.of_workload()
    whole = size(base)
    for name, description in additions(base).items():
        yield name, size(description) - whole
    yield "`FlashStorage` for the trivial driver", size(base, "flash-storage") - whole
    yield "The linear encoder pipeline", size(base.without_keys("enabled"), "pipeline") - whole

    no_lss = base.with_key("DeviceInfo", "LSS_Supported", "0")
    yield "Without LSS", size(no_lss) - whole
    yield "Without LSS and storage", size(no_lss.without_objects(0x1010, 0x1011)) - whole
    yield "Without EMCY", size(base.without_objects(0x1014)) - whole


def services() -> None:
    """The flash and RAM that each optional service takes."""
    rows = ([name, f"{cost.flash:+,}", f"{cost.ram:+,}"] for name, cost in costs())
    print_table(["Change to the workload", "Flash, bytes", "RAM, bytes"], rows)
