"""lfgpipe check"""

from lfgpipe.cli.tonnage_account import print_account, print_unlisted
from lfgpipe.config.schema import Config
from lfgpipe.core.arrays.pandas_columns import equals, known
from lfgpipe.core.text.names import counted
from lfgpipe.coverage.complete import Assigned
from lfgpipe.inputs.inventory import Inputs
from lfgpipe.inputs.messages import grouped
from lfgpipe.outputs.terminal.printing import amount, say
from lfgpipe.outputs.wording.correction_words import Listed
from lfgpipe.outputs.wording.run_words import first_record_words, missing_projects
from lfgpipe.run.direct import read_and_assign
from lfgpipe.run.settings import Resolved

EXAMPLES = {"error": 10, "warning": 10, "info": 2}
TITLES = {"error": "Refused (these sites are left out)", "warning": "Warnings", "info": "Assumed or passed over"}


def _print_problems(inventory: Inputs) -> None:
    for severity, title in TITLES.items():
        problems = inventory.problems.frame(severity)
        say("", title if len(problems) else f"{title}: none")
        for code, rows in problems.groupby("code"):
            lines = grouped(rows, inventory.tallies)
            shown = lines if rows["site_id"].isna().all() else lines[: EXAMPLES[severity]]
            more = [f"    and {len(lines) - len(shown):,} more"] if len(lines) > len(shown) else []
            say(f"  {code}: {len(rows):,}", *(f"    {line}" for line in shown), *more)


def _print_corrections(inventory: Inputs) -> None:
    rows = [each.as_row() for each in inventory.corrections.all]
    if applied := [Listed.of(row) for row in rows if row["applied"]]:
        say("", f"Corrections applied: {len(applied):,} of {len(rows):,}")
        say(*(f"  row {each.row}, site '{each.site_id}': {each.what}: {each.change}" for each in applied))


def check(config: Config) -> None:
    """Read and complete the sites, and print what was read, assumed and refused."""
    inventory, assigned = read_and_assign(Resolved.of(config))
    say("Read", *(f"  {line}" for line in inventory.account))
    if projects := missing_projects(config):
        say(f"  {projects}")
    _print_corrections(inventory)
    _print_problems(inventory)

    if config.sites:
        _print_list(inventory, assigned)
    else:
        say("", f"Report year: {assigned.facts.report_year}")
    if config.national_waste:
        print_unlisted(assigned.tables, assigned.facts.report_year)


def _print_list(inventory: Inputs, assigned: Assigned) -> None:
    sites, left_out = assigned.tables["sites"], assigned.tables["left_out"]
    sites = sites[known(sites, "is_listed")]
    say("")
    for name in ("country", "climate_zone", "site_type"):
        counts = sites[name].value_counts().sort_index()
        say(f"By {name}: " + ", ".join(f"{value} {count:,}" for value, count in counts.items()))
    say(f"Report year: {assigned.facts.report_year}")
    if taken := first_record_words(*(int(equals(sites, "first_record", each).sum()) for each in ("survey", "opening"))):
        say(f"First record: taken {taken}")

    listed = counted(len(sites) + len(left_out), "site")
    say("", f"{listed}: {len(sites):,} can be modelled, {len(left_out):,} left out.")
    waste = inventory.tables["waste"]
    records = waste[~known(waste, "waste_t_origin")]
    for name, rows in (("waste_in_place_t", sites), ("annual_waste_t", sites), ("waste_t", records)):
        if name in rows:
            say(f"Sum of {name}: {amount(rows[name].sum())}")
    print_account(assigned.tables, waste, inventory.tallies, inventory.problems.frame("error"))
