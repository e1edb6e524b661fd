"""The workload on each stack."""

from description import Description
from harness import host_program, instructions, print_table, weigh
from scenario import peak_stack

OPERATIONS = {
    "upload": "Expedited upload of 6020h:01",
    "download": "Expedited download of 6200h",
    "sync": "SYNC to TPDO",
    "idle": "Idle 1 ms tick",
    "foreign": "A frame for another node",
    "store": "Store position and speed",
    "store-and-tick": "The same, and the next tick",
}
ROWS = ["Flash, bytes", "Static RAM, bytes", "Peak stack, bytes", *OPERATIONS.values()]

# What edsmith has by default, and the workload does not ask for.
EXTRAS = (
    "extended-ids",
    "remote-frames",
    "type-254",
    "type-255",
    "standard-errors",
    "change-state-when",
)


def measure(stack: str | None, description: Description, *variations: str) -> list[int | str]:
    """With no stack, the driver echoes each frame."""
    features = [stack, *variations] if stack else []
    image, size = weigh(description, *features)
    depth = peak_stack(image, stack) if stack else ""
    program = host_program("speed", description, *features)
    lacking = ("idle", "store-and-tick") if stack == "canopen-rs" else ()
    counts: list[int | str] = [
        "no timers" if operation in lacking else instructions(program, operation)[0]
        for operation in OPERATIONS
    ]
    return [size.flash, size.ram, depth, *counts]


def print_columns(columns: dict[str, list[int | str]]) -> None:
    print_table(["", *columns], zip(ROWS, *columns.values(), strict=True))


def workload() -> None:
    """edsmith's size and speed, as trimmed and with its extras, and the bare driver's."""
    trimmed = Description.of_workload()
    print_columns(
        {
            "edsmith": measure("edsmith", trimmed),
            "With the extras": measure("edsmith", trimmed.without_keys(*EXTRAS), "any-frame"),
            "Echo driver": measure(None, trimmed),
        }
    )


def peers() -> None:
    """The same for zencan and canopen-rs."""
    stacks = ("zencan", "canopen-rs")
    print_columns({stack: measure(stack, Description.of_workload()) for stack in stacks})
