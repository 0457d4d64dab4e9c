"""lfgpipe run"""

import json
import sys
import time
import webbrowser
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console

from lfgpipe.config.load import result_folder
from lfgpipe.config.schema import Config
from lfgpipe.core.errors import UserError
from lfgpipe.core.text.names import printable
from lfgpipe.outputs.terminal.printing import say
from lfgpipe.run.launch.launcher import launch

_WHERE = "The table `problems` has every warning."


@contextmanager
def _progress(style: str, passed_through: bool) -> Iterator[Callable[[str, Counter[str]], None]]:
    """Snakemake's own output if it was given arguments, a status line on a terminal, and else nothing."""
    if passed_through and style != "quiet":
        yield lambda line, jobs: print(line, end="", file=sys.stderr)
    elif style == "text" and sys.stderr.isatty():
        with Console(stderr=True).status("Reading the config and fetching the inputs") as status:
            yield lambda line, jobs: status.update(
                f"Step {len(jobs)}: {next(reversed(jobs))} ({jobs.total()} jobs started)" if jobs else "Planning"
            )
    else:
        yield lambda line, jobs: None


def _print(out: Path, is_up_to_date: bool) -> None:
    # Imported here, because the other styles need no database.
    from lfgpipe.outputs.terminal.run_summary import print_summary
    from lfgpipe.results.reading import Results

    with Results(out) as results:
        print_summary(results)
    files = [name for name in ("report.html", "summary.xlsx", "lfg.duckdb") if (out / name).exists()]
    say(f"Results{' (already up to date)' if is_up_to_date else ''}: {out} ({', '.join(files)}). {_WHERE}")


def _open_report(report: Path) -> None:
    if not report.exists():
        print("There is no report to open. Set `report: true`.", file=sys.stderr)
    # Windows opens a path with any letters, which it does not do for an address.
    elif not webbrowser.open(str(report) if sys.platform == "win32" else report.as_uri()):
        print(printable(f"No browser was found. Open {report} yourself."), file=sys.stderr)


def run(
    load: Callable[[], Config],
    out: Path | None,
    cores: int | None,
    refresh: bool,
    arguments: list[str],
    style: str,
    opens: bool = False,
) -> None:
    """`style` is text, quiet or json. The config is loaded here, so that its faults are printed in that style."""
    started = time.monotonic()

    def outcome(**facts: Any) -> None:
        if style == "json":
            print(json.dumps(facts | {"seconds": round(time.monotonic() - started, 2)}, indent=2))

    messages: list[str] = []
    try:
        config = load()
        out = result_folder(config, out)
        with _progress(style, bool(arguments)) as on_line:
            jobs = launch(config, out, cores, refresh, arguments, on_line, messages.append)
    except UserError as fault:
        outcome(exit_code=fault.exit_code, errors=fault.messages)
        raise
    for message in messages:
        print(printable(message), file=sys.stderr)
    if jobs is None:
        outcome(exit_code=0, errors=[], summary=None)
        return
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    outcome(exit_code=0, errors=[], messages=messages, out=str(out), jobs=jobs, summary=summary)
    if style == "text":
        _print(out, is_up_to_date=not jobs)
    if opens:
        _open_report(out.absolute() / "report.html")
