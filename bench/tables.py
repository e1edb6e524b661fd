"""Markdown tables, and their places in the docs."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT

PERFORMANCE = ROOT / "docs/performance.md"

Cell = int | str


def find(page: Path, title: str) -> re.Match[str]:
    """A page's table is known by its first cell."""
    table = re.search(rf"(?<=\n\n)\| {re.escape(title)} \|.*\n(\|.*\n)+", page.read_text())
    if not table:
        sys.exit(f"error: {page} has no table that begins with '{title}'")
    return table


def published_columns(title: str) -> dict[str, dict[str, Cell]]:
    """A table of docs/performance.md as it stands, by column and then by row."""
    lines = find(PERFORMANCE, title)[0].splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {name: {row[0]: row[at] for row in rows} for at, name in enumerate(header) if at > 0}


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    page: Path = PERFORMANCE

    def markdown(self) -> str:
        def line(cells: Sequence[Cell]) -> str:
            texts = (f"{cell:,}" if isinstance(cell, int) else cell for cell in cells)
            return f"| {' | '.join(texts)} |\n"

        rule = "|---|" + "---:|" * (len(self.header) - 1) + "\n"
        return line(self.header) + rule + "".join(map(line, self.rows))

    def write(self) -> None:
        old = find(self.page, self.header[0])
        self.page.write_text(old.string[: old.start()] + self.markdown() + old.string[old.end() :])
