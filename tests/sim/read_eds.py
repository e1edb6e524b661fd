"""Prints the entries that python-canopen reads from an EDS, in the terms of `edsmith show`."""

import json
import sys

import canopen
from canopen.objectdictionary import ODVariable


def main(path: str, node_id: int) -> None:
    entries = []
    for item in canopen.import_od(path, node_id).values():
        for entry in [item] if isinstance(item, ODVariable) else item.values():
            entries.append(
                [entry.index, entry.subindex, entry.data_type, entry.access_type, entry.default]
            )
    json.dump(sorted(entries, key=lambda entry: entry[:2]), sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
