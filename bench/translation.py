"""An EDS in the terms of the other stacks, so that all are measured on one device."""

import json
from pathlib import Path

import canopen
from canopen.objectdictionary import ODVariable
from description import DOMAIN, I16, I32, TEXT, U8, U16, U32
from harness import BUILDS

NODE_ID = 1
INVALID = 1 << 31
# zencan fixes the period when it is built. The scenario gives edsmith the same one.
HEARTBEAT_MS = 1000

TypeNames = dict[int | None, str]
CANOPEN_RS_TYPES: TypeNames = {I16: "I16", I32: "I32", U8: "U8", U16: "U16", U32: "U32"}
ZENCAN_TYPES: TypeNames = {I16: "int16", I32: "int32", U8: "uint8", U16: "uint16", U32: "uint32"}


def read(eds: Path) -> dict[int, dict[int, ODVariable]]:
    """The entries, by index and sub-index."""
    objects = canopen.import_od(str(eds), NODE_ID)
    return {
        index: {0: it} if isinstance(it, ODVariable) else dict(it.subindices)
        for index, it in sorted(objects.items())
    }


def written(name: str, lines: list[str]) -> Path:
    BUILDS.mkdir(parents=True, exist_ok=True)
    (BUILDS / name).write_text("\n".join(lines))
    return BUILDS / name


def for_canopen_rs(eds: Path) -> Path:
    """A Rust array of every entry but the domain, which canopen-rs would limit to 32 bytes."""
    rows = []
    for index, entries in read(eds).items():
        for subindex, entry in entries.items():
            if entry.data_type == DOMAIN:
                continue
            access = {"ro": "Ro", "const": "Const"}.get(entry.access_type, "Rw")
            if entry.data_type == TEXT:
                value = f'Text(&"{entry.default}")'
            else:
                value = f"{CANOPEN_RS_TYPES[entry.data_type]}({entry.default})"
            rows.append(f"({index}, {subindex}, {access}, {value}),")
    return written("canopen-rs.rs", ["[", *rows, "]"])


def toml_table(header: str, **keys: object) -> list[str]:
    return [header, *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]


def zencan_pdo(name: str, parameters: list[int], mapping: list[int]) -> list[str]:
    cob_id, transmission_type = parameters[1:3]
    slots = (
        f"{{ index = {slot >> 16}, sub = {slot >> 8 & 0xFF}, size = {slot & 0xFF} }}"
        for slot in mapping[1 : 1 + mapping[0]]
    )
    table = toml_table(
        f"[pdos.{name}]",
        enabled=not cob_id & INVALID,
        cob_id=(cob_id & 0x7FF) - NODE_ID,
        add_node_id=True,
        transmission_type=transmission_type,
    )
    return [*table, f"mappings = [{', '.join(slots)}]"]


def zencan_object(index: int, entries: dict[int, ODVariable]) -> list[str]:
    if entries[0].data_type == DOMAIN:
        return toml_table(
            "[[objects]]", index=index, object_type="var", data_type="domain", access_type="wo"
        )
    lines = toml_table("[[objects]]", index=index, object_type="record")
    for entry in list(entries.values())[1:]:
        direction = "rpdo" if entry.writable else "tpdo"
        lines += toml_table(
            "[[objects.subs]]",
            sub_index=entry.subindex,
            field_name=entry.name.lower().replace(" ", "_"),
            data_type=ZENCAN_TYPES[entry.data_type],
            access_type="rw" if entry.writable else "ro",
            default_value=entry.default,
            pdo_mapping=direction if entry.pdo_mappable else "none",
            persist=entry.access_type == "rw",
        )
    return lines


def for_zencan(eds: Path) -> Path:
    """A device configuration. zencan makes those communication objects itself that it supports."""
    objects = read(eds)

    def defaults(index: int) -> list:
        return [entry.default for entry in objects[index].values()]

    lines = toml_table(
        "",
        device_name=defaults(0x1008)[0],
        hardware_version=defaults(0x1009)[0],
        software_version=defaults(0x100A)[0],
        heartbeat_period=HEARTBEAT_MS,
        autostart="unsupported",
    )
    _, vendor, product, revision, _ = defaults(0x1018)
    lines += toml_table(
        "[identity]", vendor_id=vendor, product_code=product, revision_number=revision
    )
    lines += toml_table("[pdos]", num_rpdo=4, num_tpdo=4)
    for kind, first in ("rpdo", 0x1400), ("tpdo", 0x1800):
        for number in range(4):
            index = first + number
            lines += zencan_pdo(f"{kind}.{number}", defaults(index), defaults(index + 0x200))
    for index, entries in objects.items():
        if index >= 0x2000:
            lines += zencan_object(index, entries)
    return written("zencan.toml", lines)
