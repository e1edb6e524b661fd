"""Prints the values that python-canopen finds in each DCF named, as one JSON object a line."""

import json
import sys

import canopen
from canopen.objectdictionary import ODVariable


def values(path: str) -> dict[str, object]:
    dictionary = canopen.import_od(path)
    found: dict[str, object] = {"node_id": dictionary.node_id}
    for item in dictionary.values():
        for entry in [item] if isinstance(item, ODVariable) else item.values():
            value = entry.value.hex() if isinstance(entry.value, bytes) else entry.value
            found[f"{entry.index:04X}:{entry.subindex:02X}"] = value
    return found


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        print(json.dumps(values(argument)))
