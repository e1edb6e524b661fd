"""Prints the signals that cantools finds in NAME.log with NAME.dbc, for each name."""

import sys
from pathlib import Path

import cantools


def main() -> None:
    for name in sys.argv[1:]:
        database = cantools.database.load_file(f"{name}.dbc", strict=True)
        assert isinstance(database, cantools.database.Database)
        messages = {message.frame_id: message for message in database.messages}
        for line in Path(f"{name}.log").read_text().splitlines():
            can_id, data = line.split()[-1].split("#")
            message = messages.get(int(can_id, 16))
            if message is not None:
                for signal, value in message.decode_simple(bytes.fromhex(data)).items():
                    print(f"{signal}={value} {message.get_signal_by_name(signal).unit}")


if __name__ == "__main__":
    main()
