"""What each optional service adds to the one-TPDO device's firmware."""

from collections.abc import Iterator

from description import I16, I32, ONE_TPDO, U8, U16, U32, Description
from harness import Size, firmware, weigh
from tables import Table

INVALID = 0x8000_0000


def additions(base: Description) -> dict[str, Description]:
    rpdo = base.with_objects(
        {0x1400: [(U32, "$NODEID+0x200"), (U8, 255)], 0x1600: [(U32, 0x22000120), (U32, 0)]}
    )
    for section, key, value in (
        ("DeviceInfo", "NrOfRXPDO", "1"),
        ("1600sub0", "AccessType", "rw"),
        ("1600sub0", "DefaultValue", "1"),
        ("2200sub1", "PDOMapping", "1"),
    ):
        rpdo = rpdo.with_key(section, key, value)
    tpdo = base.with_objects(
        {
            0x1801: [(U32, "$NODEID+0x40000280"), (U8, 1)],
            0x1A01: [(U32, 0x20000120), (U32, 0x20000210)],
        }
    )
    tpdo = tpdo.with_key("DeviceInfo", "NrOfTXPDO", "2").with_key("1A01sub0", "AccessType", "rw")
    history = base.with_objects({0x1003: [(U32, 0)] * 8})
    history = history.with_key("1003sub0", "AccessType", "rw")
    return {
        "A second SDO server": base.with_objects({0x1201: [(U32, INVALID)] * 2}),
        "A second TPDO": tpdo,
        "An RPDO, remappable": rpdo,
        "A heartbeat consumer": base.with_objects({0x1016: [(U32, 0)]}),
        "Node and life guarding": base.with_objects({0x100C: (U16, 0), 0x100D: (U8, 0)}),
        "SYNC producer, with counter": base.with_objects({0x1006: (U32, 0), 0x1019: (U8, 0)}),
        "TIME consumer": base.with_objects({0x1012: (U32, INVALID | 0x100)}),
        "Error history of 8": history.with_key("1003sub0", "DefaultValue", "0"),
    }


def removals(base: Description) -> dict[str, Description]:
    no_lss = base.with_key("DeviceInfo", "LSS_Supported", "0")
    return {
        "SDO block transfer": base.with_behaviour("sdo.block-transfer = false"),
        "TPDOs on a change of state": base.with_behaviour(
            'pdo.type-254 = "timer"', 'pdo.type-255 = "timer"'
        ),
        "remote frames for TPDOs": base.with_behaviour("pdo.remote-frames = false"),
        "29-bit identifiers": base.with_behaviour("extended-ids = false"),
        "standard EMCYs and state changes": base.with_behaviour(
            "emcy.standard-errors = false", "emcy.change-state-when = []"
        ),
        "EMCY": base.without_objects(0x1014),
        "LSS": no_lss,
        "LSS and storage": no_lss.without_objects(0x1010, 0x1011),
    }


def as_linear_encoder(base: Description) -> Description:
    encoder = base.with_objects(
        {
            0x6000: (U16, 0),
            0x6005: [(U32, 100_000), (U32, 100)],
            0x6010: [(I32, 0)],
            0x6020: [(I32, 0)],
            0x6030: [(I16, 0)],
        }
    )
    return encoder.with_key("1000", "DefaultValue", "0x000A0196")


def costs() -> Iterator[tuple[str, Size]]:
    def size(description: Description, features: str = "one-tpdo") -> Size:
        return weigh(firmware(features, description.write()))

    base = Description(ONE_TPDO.read_text())
    whole = size(base)
    for name, description in additions(base).items():
        yield name, size(description) - whole
    yield "`FlashStorage` for the trivial driver", size(base, "one-tpdo,flash-storage") - whole
    yield "The linear encoder pipeline", size(as_linear_encoder(base), "linear") - whole
    for name, description in removals(base).items():
        yield f"Without {name}", size(description) - whole


def services() -> list[Table]:
    """The flash and RAM that each optional service takes."""
    rows = [[name, f"{cost.flash:+,}", f"{cost.ram:+,}"] for name, cost in costs()]
    return [Table(["Change to the one-TPDO device", "Flash, bytes", "RAM, bytes"], rows)]
