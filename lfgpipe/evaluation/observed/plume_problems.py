"""Messages about the measured plumes: the outcome of every row, and warnings."""

import pandas as pd

from lfgpipe.core.problems import Problems, some_rows
from lfgpipe.core.text.names import counted
from lfgpipe.evaluation.observed.overpasses import RATE

_NOT_MATCHED = {
    "repeated": "that another row repeats",
    "site_left_out": "at a site that is left out",
    "no_site_near": "with no listed site within {limit_km:g} km",
    "coarse": "too coarse to match",
    "other_country": "in countries that the run does not cover",
    "unknown_id": "with an id that is not in the list",
    "unreadable": "that cannot be read",
}


def account(observed: pd.DataFrame, plumes: pd.DataFrame, limit_km: float, problems: Problems) -> list[str]:
    """A line for each file, in which the counts add up to its rows. Each is noted in `problems` too."""
    lines = []
    for file, rows in observed.groupby("file", sort=False):
        in_file = plumes[plumes["file"] == file]
        matched, outcomes = in_file[in_file["outcome"] == "matched"], in_file["outcome"].value_counts()
        text = (
            f"Of {counted(len(rows), 'row')}, {len(matched):,} matched {counted(matched['site_id'].nunique(), 'site')}"
        )
        if without_rate := matched[RATE].isna().sum():
            text += f"; {without_rate:,} of those rows had no rate, which keeps the overpass out of the site's mean"
        others = [f"{count:,} {reason}" for reason, count in rows["passed_over"].value_counts().sort_index().items()]
        others += [
            f"{outcomes[outcome]:,} {words.format(limit_km=limit_km)}"
            for outcome, words in _NOT_MATCHED.items()
            if outcome in outcomes
        ]
        text += f". Not compared: {', '.join(others)}." if others else "."
        problems.note("info", "observed_rows", file, text)
        lines.append(f"{file}: {text}")
    return lines


def _report_doubts(plumes: pd.DataFrame, problems: Problems) -> None:
    doubtful = plumes[plumes["doubt"].notna() & (plumes["outcome"] != "repeated")]
    counts = doubtful.groupby(["site_id", "doubt"]).agg(
        file=("file", "first"), row=("row", "first"), rows=("row", "size")
    )
    counts = counts.reset_index()
    messages = (
        f"The match of {counted(rows, 'measurement')} to this site is doubtful: {doubt}. Look at `observed_plumes` on "
        "a map, and correct the site's coordinates or dates, or give the rows a site_id."
        for rows, doubt in zip(counts["rows"], counts["doubt"], strict=True)
    )
    problems.add("warning", "doubtful_plume_match", counts, "", messages)


def report(plumes: pd.DataFrame, places: pd.DataFrame, limit_km: float, problems: Problems) -> None:
    """Warn of doubtful matches, unknown ids and plumes that may come from landfills which the list lacks."""
    _report_doubts(plumes, problems)
    for file, rows in plumes[(plumes["outcome"] == "repeated") & plumes["plume_id"].isna()].groupby("file"):
        message = (
            f"A later row gives the same plume or overpass as {some_rows(rows['row'])}, and is counted instead. "
            "If they are different plumes, give each its plume_id."
        )
        problems.note("warning", "observed_repeats", file, message)
    for file, rows in plumes[plumes["outcome"] == "unknown_id"].groupby("file"):
        ids = rows["given_id"].unique()
        more = ", …" if len(ids) > 5 else ""
        message = (
            f"No listed site has the id {', '.join(repr(each[:40]) for each in ids[:5])}{more} "
            f"({some_rows(rows['row'])}), so {counted(len(rows), 'row')} could not be compared. "
            "Correct the id, or give coordinates."
        )
        problems.note("warning", "observed_id_unknown", file, message)
    if len(sharp := places[~places["coarse"].astype(bool)]):
        largest = sharp.iloc[0]
        message = (
            f"Waste plumes were seen at {counted(len(sharp), 'place')} with no listed site within {limit_km:g} km, "
            f"such as {largest['latitude']:.4f}, {largest['longitude']:.4f}. The list may lack these landfills, or "
            "their coordinates. The table `observed_places` has them all."
        )
        problems.note("warning", "plumes_near_no_site", None, message)
