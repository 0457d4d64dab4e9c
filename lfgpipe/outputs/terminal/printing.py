"""What the commands share: plain tables, and finding the result folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from lfgpipe.core.errors import InputError
from lfgpipe.core.text.names import printable
from lfgpipe.results.folder.contents import RECORD


def say(*lines: str) -> None:
    print(*map(printable, lines), sep="\n")


def amount(value: Any) -> str:
    """A whole number from 100 on, and three significant digits below."""
    if value is None or value != value:
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 or value == 0 else f"{value:.3g}"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)) -> None:
    """Print rows of text. `left` holds the positions of the columns that are aligned left."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, header in enumerate(headers):
        grid.add_column(header, justify="left" if i in left else "right")
    for row in rows:
        grid.add_row(*map(printable, row))
    # A wide console, because a narrow one would cut digits off. A user's brackets are no markup.
    console = Console(markup=False, highlight=False, emoji=False, width=400)
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def result_folder(given: Path | None) -> Path:
    """The given folder, or else the newest under results/."""
    if given:
        return given
    records = list(Path("results").glob(f"*/{RECORD}"))
    if not records:
        raise InputError("No results under results/. Run `lfgpipe run` first, or name the folder with --out.")
    return max(records, key=lambda path: path.stat().st_mtime).parent
