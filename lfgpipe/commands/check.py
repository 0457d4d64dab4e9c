"""lfgpipe check"""

from lfgpipe.base.problems import sentences
from lfgpipe.commands.terminal import amount, say
from lfgpipe.config.schema import Config
from lfgpipe.run.direct import read_and_assign
from lfgpipe.run.settings import Resolved

EXAMPLES = {"error": 10, "warning": 10, "info": 2}
TITLES = {"error": "Refused (these sites are left out)", "warning": "Warnings", "info": "Assumed or passed over"}


def check(config: Config) -> None:
    """Read and complete the sites, and print what was read, assumed and refused."""
    inventory, assigned = read_and_assign(Resolved.of(config))
    say("Read", *(f"  {line}" for line in inventory.account))
    for severity, title in TITLES.items():
        problems = inventory.problems.frame(severity)
        say("", title if len(problems) else f"{title}: none")
        for code, rows in problems.groupby("code"):
            shown = rows if rows["site_id"].isna().all() else rows.head(EXAMPLES[severity])
            more = [f"    and {len(rows) - len(shown):,} more"] * (len(rows) > len(shown))
            say(f"  {code}: {len(rows):,}", *(f"    {line}" for line in sentences(shown)), *more)

    sites, left_out = assigned.tables["sites"], assigned.tables["left_out"]
    sites = sites[sites["kind"] == "site"]
    say("", f"{len(sites) + len(left_out):,} sites: {len(sites):,} can be modelled, {len(left_out):,} left out.")
    for name, rows in (("waste_in_place_t", sites), ("annual_waste_t", sites), ("waste_t", inventory.tables["waste"])):
        if name in rows:
            say(f"Sum of {name}: {amount(rows[name].sum())}")
    for name in ("country", "climate_zone", "site_type"):
        counts = sites[name].value_counts().sort_index()
        say(f"By {name}: " + ", ".join(f"{value} {count:,}" for value, count in counts.items()))
    say(f"Report year: {assigned.facts.report_year}")
