"""The benchmark's descriptions, and variations of the one-TPDO device."""

import configparser
import io
from dataclasses import dataclass, replace
from pathlib import Path

from harness import BUILDS, WORKLOAD

TYPICAL = WORKLOAD / "devices/typical.toml"
ONE_TPDO = WORKLOAD / "devices/one-tpdo.eds"

I16, I32, U8, U16, U32, TEXT, DOMAIN = 0x3, 0x4, 0x5, 0x6, 0x7, 0x9, 0xF
# An entry's data type and default. It is read-write.
Entry = tuple[int, int | str]


class Eds(configparser.RawConfigParser):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.read_string(text)

    def optionxform(self, optionstr: str) -> str:
        return optionstr

    def add_entry(self, section: str, entry: Entry, access: str = "rw") -> None:
        self[section] = {
            "ParameterName": f"Entry {section}",
            "ObjectType": "0x7",
            "DataType": f"{entry[0]:#06x}",
            "AccessType": access,
            "DefaultValue": str(entry[1]),
            "PDOMapping": "0",
        }

    def text(self) -> str:
        """With the lists of objects brought up to date."""
        indices = sorted(int(name, 16) for name in self.sections() if len(name) == 4)
        own = [index for index in indices if 0x2000 <= index < 0x6000]
        optional = sorted(set(indices) - {0x1000, 0x1001, 0x1018, *own})
        for name, members in ("OptionalObjects", optional), ("ManufacturerObjects", own):
            numbered = {str(number): f"{index:#x}" for number, index in enumerate(members, 1)}
            self[name] = {"SupportedObjects": str(len(members)), **numbered}
        text = io.StringIO()
        self.write(text, space_around_delimiters=False)
        return text.getvalue()


@dataclass(frozen=True)
class Description:
    eds: str
    behaviour: str = ""

    def write(self) -> Path:
        """The files last until the next call."""
        BUILDS.mkdir(parents=True, exist_ok=True)
        (BUILDS / "varied.eds").write_text(self.eds)
        (BUILDS / "varied.toml").write_text(f'eds = "varied.eds"\n{self.behaviour}')
        return BUILDS / "varied.toml"

    def with_behaviour(self, *lines: str) -> "Description":
        return replace(self, behaviour="\n".join(lines))

    def with_key(self, section: str, key: str, value: str) -> "Description":
        """Sets a key of the EDS."""
        eds = Eds(self.eds)
        eds[section][key] = value
        return replace(self, eds=eds.text())

    def with_objects(self, objects: dict[int, Entry | list[Entry]]) -> "Description":
        """A list stands for the entries from sub-index 1."""
        eds = Eds(self.eds)
        for index, content in objects.items():
            name = f"{index:X}"
            if not isinstance(content, list):
                eds.add_entry(name, content)
                continue
            eds[name] = {
                "ParameterName": f"Object {name}",
                "ObjectType": "0x8" if index in (0x1003, 0x1016) else "0x9",
                "SubNumber": str(len(content) + 1),
            }
            eds.add_entry(f"{name}sub0", (U8, len(content)), "ro")
            for subindex, entry in enumerate(content, 1):
                access = "ro" if index == 0x1003 else "rw"
                eds.add_entry(f"{name}sub{subindex:X}", entry, access)
        return replace(self, eds=eds.text())

    def without_objects(self, *indices: int) -> "Description":
        eds = Eds(self.eds)
        for section in eds.sections():
            if section.startswith(tuple(f"{index:X}" for index in indices)):
                eds.remove_section(section)
        return replace(self, eds=eds.text())

    def count_entries(self) -> int:
        return self.eds.count("\nDataType=")
