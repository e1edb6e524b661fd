"""Compares `edsmith show` with python-canopen, and fails on a difference that has no explanation.

Usage: compare_with_canopen.py EDSMITH FILE...
"""

import io
import json
import logging
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from canopen.objectdictionary import ODVariable, eds

NODE_ID = 5
SIGNED_BITS = {2: 8, 3: 16, 4: 32, 16: 24, 18: 40, 19: 48, 20: 56, 21: 64}
REALS = (8, 17)
TIMES = (12, 13)
DOMAIN = 15
NUMBERS = (*SIGNED_BITS, *REALS, *TIMES, 1, 5, 6, 7, 22, 24, 25, 26, 27)
# Our field, their attribute, and the key in the file.
FIELDS = [
    ("name", "name", "parametername"),
    ("data_type", "data_type", "datatype"),
    ("access", "access_type", "accesstype"),
    ("pdo_mappable", "pdo_mappable", "pdomapping"),
    ("default", "default", "defaultvalue"),
    ("low", "min", "lowlimit"),
    ("high", "max", "highlimit"),
    ("value", "value", "parametervalue"),
]

Address = tuple[int, int | None]
Keys = dict[str, str]


def sections(text: str) -> dict[Address, Keys]:
    """A plain reading of the objects' sections, independent of both readers."""
    found: dict[Address, Keys] = {}
    keys: Keys = {}
    for line in map(str.strip, text.splitlines()):
        if line.startswith("["):
            keys = {}
            if name := re.match(r"\[([0-9a-f]{1,4})(?:sub([0-9a-f]+))?\]", line.lower()):
                subindex = int(name[2], 16) if name[2] else None
                found.setdefault((int(name[1], 16), subindex), keys)
        elif "=" in line:
            key, value = line.split("=", 1)
            keys.setdefault(key.strip().lower(), value.strip())
    return found


def variables(text: str) -> Iterator[ODVariable]:
    for item in eds.import_eds(io.StringIO(text, newline=None), NODE_ID).values():
        yield from [item] if isinstance(item, ODVariable) else item.subindices.values()


def explain(field: str, ours: Any, theirs: Any, data_type: int, raw: str, messages: str) -> str:
    """Why the two differ, or nothing."""
    bits = SIGNED_BITS.get(data_type)
    is_reported = f"`{raw}`" in messages or f"`{raw[:60]}...`" in messages
    if ours is None and theirs in ("", b"") and not raw:
        return "a blank value is absent"
    if isinstance(ours, str) and theirs == f'"{ours}"':
        return "quotes are dropped"
    if field == "name" and ours == raw and ";" in raw:
        return "they cut a name at `;`"
    if bits and isinstance(theirs, int) and ours == theirs - (1 << bits) and "x" in raw.lower():
        return "they leave signed hex positive"
    if ours is None and data_type not in NUMBERS and field in ("low", "high"):
        return "limits on text are dropped"
    if ours is None and (is_reported or not 0 < data_type < 0x1C):
        return "a value that does not fit its type is reported and dropped"
    if field == "access" and ours == "ro" and theirs in ("", "unknown"):
        return "an unknown access is reported and read as `ro`"
    if theirs is None and ours is not None:
        if data_type in REALS and field in ("low", "high"):
            return "they lose the limits of reals"
        if "$" in raw:
            return "they lose a bare `$NODEID`, and `$NODEID` in limits"
        if is_reported:
            return "they lose a value with a suffix, and octets with `0x` or an odd length"
        if data_type in REALS and raw.startswith("0x"):
            return "they lose a real that is written as a bit pattern"
    if data_type in TIMES and " " in raw:
        return "they join the days and milliseconds of a time into one number"
    if field == "data_type" and theirs == DOMAIN and ours == int(raw, 0) > 0x1B:
        return "they turn an unknown type into DOMAIN"
    return ""


def compare(edsmith: str, path: str) -> Iterator[tuple[str, str]]:
    """Each difference, as its explanation and its details."""
    command = [edsmith, "show", path, "--format=json", f"--node-id={NODE_ID}"]
    entries = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["entries"]
    ours = {(entry["index"], entry["subindex"]): entry for entry in entries}
    command = [edsmith, "check", path, "--format=json"]
    report = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    messages = " ".join(finding["message"] for finding in report["files"][0]["diagnostics"])

    content = Path(path).read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp850")
    described = sections(text)
    for (index, subindex), keys in described.items():
        is_entry = subindex is not None or keys.get("objecttype", "7")[-1] not in "89"
        if is_entry and "datatype" in keys and (index, subindex or 0) not in ours:
            yield "", f"{index:04X}:{subindex} is described but not shown"
    try:
        theirs = list(variables(text))
    except Exception:  # noqa: BLE001 - it raises all kinds
        yield "they refuse the file", ""
        return

    for variable in theirs:
        index, subindex = variable.index, variable.subindex
        parent = described.get((index, None), {})
        entry = ours.get((index, subindex))
        if index < 8 and entry is None:
            yield "they list the enabled dummy types as objects", ""
        elif int(parent.get("compactsubobj") or "0", 0) and (index, subindex) not in described:
            yield "they keep one pattern for a compact object, without its values", ""
        elif entry is None:
            yield "", f"{index:04X}:{subindex:02X} is not shown"
        else:
            keys = described.get((index, subindex), parent)
            for field, attribute, key in FIELDS:
                value = getattr(variable, attribute)
                if entry[field] != (value.hex() if isinstance(value, bytes) else value):
                    raw = keys.get(key, "")
                    why = explain(field, entry[field], value, entry["data_type"], raw, messages)
                    yield (
                        why,
                        f"{index:04X}:{subindex:02X} {key}={raw}: {entry[field]!r}, {value!r}",
                    )
            yield "entries compared", ""


def main() -> None:
    logging.disable()
    edsmith, *paths = sys.argv[1:]
    kinds: Counter[str] = Counter()
    for path in paths:
        for why, details in compare(edsmith, path):
            kinds[why or "UNEXPLAINED"] += 1
            if not why:
                print(Path(path).name, details)
    print(f"{len(paths):6} files")
    for why, count in kinds.most_common():
        print(f"{count:6} {why}")
    sys.exit("UNEXPLAINED" in kinds or "entries compared" not in kinds)


if __name__ == "__main__":
    main()
