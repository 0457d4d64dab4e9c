"""The command line. Each command imports its work when it is called, so that the others start quickly."""

import io
import signal
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lfgpipe import __version__
from lfgpipe.core.arrays.pandas_2 import as_pandas_3_from_now_on
from lfgpipe.core.errors import FAILED, INTERRUPTED, InputError, UserError
from lfgpipe.core.text.names import printable
from lfgpipe.run.launch.processes import start_lean

if TYPE_CHECKING:
    from lfgpipe.config.schema import Config

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
MOST_MESSAGES = 200
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")

ConfigName = Annotated[
    str | None,
    typer.Argument(
        help="Your config file or inventory workbook, or us, mexico, philippines or world. Default: the example."
    ),
]
Sites = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="The list of sites, in place of the config's. Repeat it for several editions."),
]
Country = Annotated[
    str | None,
    typer.Option(metavar="ISO3", help="The country's code, such as KEN. With no list, the IPCC's defaults are run."),
]
Waste = Annotated[str | None, typer.Option(metavar="FILE", help="A table of the waste by site and year.")]
Gas = Annotated[str | None, typer.Option(metavar="FILE", help="A table of the metered gas by site and year.")]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a config key this once, as in gwp=AR6.")
]
Strict = Annotated[bool, typer.Option("--strict", help="Stop if any site cannot be modelled.")]
Cores = Annotated[int | None, typer.Option(min=1, help="How many processor cores to use. Default: all.")]
Folder = Annotated[Path | None, typer.Option("--out", help="The result folder. Default: the newest in results/.")]


def _config(name: str | None, pairs: list[str] | None, **flags: Any) -> "Config":
    from lfgpipe.config.load import load, parse_overrides
    from lfgpipe.models import MODELS

    flags["sites"] = [file for file in flags["sites"] or () if file]
    overrides = parse_overrides(pairs or []) | {key: value for key, value in flags.items() if value}
    if name and name.lower().endswith(_WORKBOOKS):
        from lfgpipe.inputs.workbook.settings import read_workbook_config

        read = partial(read_workbook_config, models=MODELS, chosen=overrides.pop("models", None))
        return load(name, overrides, MODELS, read)
    return load(name, overrides, MODELS)


def _version(asked: bool) -> None:
    if asked:
        print(f"lfgpipe {__version__}")
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Work out a country's methane emissions from landfills and dumps.

    To begin, try `lfgpipe run --country KEN`, or `lfgpipe init DIR --from FILE` with your own list of sites.
    `lfgpipe COMMAND --help` explains a command.
    """


@app.command()
def run(
    context: typer.Context,
    config: ConfigName = None,
    country: Country = None,
    sites: Sites = None,
    waste: Waste = None,
    gas: Gas = None,
    out: Annotated[Path | None, typer.Option(help="The result folder. Default: results/<name>.")] = None,
    cores: Cores = None,
    overrides: Set = None,
    strict: Strict = False,
    refresh: Annotated[bool, typer.Option("--refresh", help="Download inputs again if they have changed.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print errors only.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print the outcome as JSON, failures too.")] = False,
    opens: Annotated[bool, typer.Option("--open", help="Open the report in a browser.")] = False,
) -> None:
    """Run an inventory, or bring its results up to date. Arguments after -- go to Snakemake."""
    from lfgpipe.cli.commands import run as command

    def load() -> "Config":
        return _config(config, overrides, country=country, sites=sites, waste=waste, gas=gas, strict=strict)

    command.run(load, out, cores, refresh, context.obj or [], "json" if json else "quiet" if quiet else "text", opens)


@app.command()
def check(
    config: ConfigName = None,
    country: Country = None,
    sites: Sites = None,
    waste: Waste = None,
    gas: Gas = None,
    overrides: Set = None,
    strict: Strict = False,
) -> None:
    """Check the inputs without running them. Shows what is read, assumed and left out."""
    from lfgpipe.cli.commands import check as command

    command.check(_config(config, overrides, country=country, sites=sites, waste=waste, gas=gas, strict=strict))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="The folder to write to.")],
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Draft a config for this list of sites.")
    ] = None,
    country: Annotated[
        str | None,
        typer.Option(
            metavar="ISO3",
            help="A code such as KEN. Writes its defaults to edit. With --from, it is the list's country.",
        ),
    ] = None,
    excel: Annotated[
        bool, typer.Option("--excel", help="With --country, write the whole inventory as one workbook.")
    ] = False,
) -> None:
    """Start an inventory. Writes a config and example tables, or drafts a config for your own list."""
    from lfgpipe.cli.commands import init as command

    if excel:
        if source or not country:
            raise InputError("--excel writes a country's defaults. Give it with --country ISO3, and without --from.")
        command.init_workbook(folder, country)
    elif source:
        command.init_from(folder, source, country)
    elif country:
        command.init_country(folder, country)
    else:
        command.init(folder)


@app.command()
def models(model: Annotated[str | None, typer.Argument(help="A model to explain.")] = None) -> None:
    """List the models, or show one's equation and parameters."""
    from lfgpipe.cli.commands import list_models as command

    command.show(model)


@app.command()
def site(
    site_id: Annotated[str, typer.Argument(metavar="ID", help="The site's id.")],
    out: Folder = None,
    model: Annotated[str | None, typer.Option(help="Default: the config's first model.")] = None,
    scenario: Annotated[str, typer.Option(help="A scenario of the run.")] = "baseline",
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Also write a printable workbook.")] = False,
    to: Annotated[Path | None, typer.Option(help="Where to write. Default: current/sites/ in the results.")] = None,
) -> None:
    """Show one site's year table and parameters, and draw its graph."""
    from lfgpipe.cli.commands import site as command

    command.show(site_id, out, model, scenario, xlsx, to)


@app.command()
def export(
    table: Annotated[
        str,
        typer.Argument(
            help="A result table, such as site_years; crt_5a for table 5.A; or calculation for its formulas."
        ),
    ],
    out: Folder = None,
    to: Annotated[Path | None, typer.Option(help="The .csv or .xlsx file. Default: TABLE.csv here.")] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only rows with this value.")
    ] = None,
) -> None:
    """Write any result table as CSV, or for Excel."""
    from lfgpipe.cli.commands import export as command

    command.export(table, out, to, where or [])


@app.command()
def calibrate(
    config: ConfigName = None,
    country: Annotated[str | None, typer.Option(metavar="ISO3", help="The sites' country, such as USA.")] = None,
    sites: Sites = None,
    waste: Waste = None,
    gas: Gas = None,
    overrides: Set = None,
    out: Annotated[
        Path | None, typer.Option(help="A CSV file or a folder. Default: calibration-<version>.csv.")
    ] = None,
    national_only: Annotated[
        bool, typer.Option("--national-only", help="Make only the national fit, and none by site.")
    ] = False,
    climate_only: Annotated[
        bool, typer.Option("--climate-only", help="Leave wells, capacity and site size out of the fit.")
    ] = False,
) -> None:
    """Fit a model to your metered gas.

    It writes a table with the fitted decay rate k and methane potential L0.
    """
    from lfgpipe.cli.commands import calibrate as command

    loaded = _config(config, overrides, country=country, sites=sites, waste=waste, gas=gas)
    command.calibrate(loaded, out, not national_only, not climate_only)


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(help="The earlier result folder, or a submitted table 5.A.")],
    new: Annotated[Path, typer.Argument(help="The later result folder.")],
    model: Annotated[str | None, typer.Option(help="Default: each run's first model.")] = None,
    quantity: Annotated[str, typer.Option(help="The column of the table site_years to compare.")] = "ch4_emitted_t",
    country: Annotated[str | None, typer.Option(help="Only this country's sites.")] = None,
    to: Annotated[Path | None, typer.Option(help="Write every year and site to CSV files in this folder.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print every year as JSON.")] = False,
) -> None:
    """Explain the change between two results.

    The change is split into sites added, sites removed, revised data and a changed method. A submitted table 5.A is
    only compared year by year.
    """
    from lfgpipe.cli.commands import diff as command

    command.diff(old, new, model, quantity, country, to, json)


@app.command()
def verify(folder: Annotated[Path, typer.Argument(help="The result folder.")], cores: Cores = None) -> None:
    """Check that a result follows from its inputs. Runs it again and names any difference."""
    from lfgpipe.cli.commands import verify as command

    command.verify(folder, cores)


def _interrupt(*signal_and_frame: object) -> None:
    # Not KeyboardInterrupt, which Typer would end silently.
    error = UserError("Interrupted. Any earlier results are whole. Run the same command to continue.")
    error.exit_code = INTERRUPTED
    raise error


def main() -> None:
    start_lean()
    as_pandas_3_from_now_on()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a scheduler may give no locale
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    arguments, rest = sys.argv[1:], []
    if arguments[:1] == ["run"] and "--" in arguments:
        arguments, rest = arguments[: arguments.index("--")], arguments[arguments.index("--") + 1 :]
    try:
        app(arguments, prog_name="lfgpipe", obj=rest)
    except UserError as fault:
        shown = fault.messages if arguments[:1] == ["check"] else fault.messages[:MOST_MESSAGES]
        print(*(printable(message) for message in shown), sep="\n", file=sys.stderr)
        if isinstance(fault, InputError) and len(fault.messages) > 1:
            more = "; `lfgpipe check` lists them all" if len(shown) < len(fault.messages) else ""
            print(f"{len(fault.messages):,} faults{more}. Nothing was changed.", file=sys.stderr)
        sys.exit(fault.exit_code)
    except OSError as fault:
        print(
            f"{fault.filename or 'lfgpipe'}: {fault.strerror or fault}. Check the path, "
            "its permissions and the free space.",
            file=sys.stderr,
        )
        sys.exit(FAILED)
