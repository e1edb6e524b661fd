"""Validates behaviour files against the JSON schema in the first folder."""

import json
import sys
import tomllib
from pathlib import Path

import jsonschema


def main() -> None:
    folders = [Path(argument) for argument in sys.argv[1:]]
    schema = json.loads((folders[0] / "edsmith.schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for folder in folders:
        files = list(folder.glob("*.toml"))
        assert files, folder
        for path in files:
            validator.validate(tomllib.loads(path.read_text()))
    for wrong in [
        "colour = 1",
        "device.profile = 'drive'",
        "entries.2000.type = 'int'",
        "tpdo.1.maps = 1",
    ]:
        assert not validator.is_valid(tomllib.loads(wrong)), wrong
    keys = schema["properties"]["entries"]["additionalProperties"]["properties"]
    assert all("description" in key for key in keys.values()), keys


if __name__ == "__main__":
    main()
