"""The data behind the page's table of sites, kept within a fixed size."""

from collections import defaultdict
from collections.abc import Hashable
from functools import cache
from typing import Any

from lfgpipe.core.parameter_tables import read_rows
from lfgpipe.core.paths import DATA
from lfgpipe.outputs.html import observed_section, site_panel
from lfgpipe.outputs.wording.headline_words import country_name, kind_name
from lfgpipe.outputs.wording.parameter_words import column_words
from lfgpipe.outputs.wording.run_words import OF_WHOLE_SITE, key_words, problem_heading
from lfgpipe.outputs.wording.vocabulary import vocabulary
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_SQL = sql.named("site_table")
MOST_ROWS, MOST_LEFT_OUT = 10_000, 5000
MOST_DETAILED, MOST_SITE_YEARS = 3000, 310_000
MOST_OF_A_PROBLEM, LONGEST_TEXT = 3, 600


class Pool(dict[Hashable, int]):
    """Numbers the distinct values that are looked up in it, so that the page holds each once."""

    def __missing__(self, value: Hashable) -> int:
        self[value] = len(self)
        return self[value]


@cache
def _other_names() -> dict[tuple[str, str], str]:
    """(country, a region's code or name in lower case) → its name or code."""
    rows = read_rows(DATA / "geo" / "region_codes.csv")
    pairs = (("code", "name"), ("name", "code"))
    return {(row["country"], row[given].lower()): row[other] for row in rows for given, other in pairs}


def _problems(results: Results, texts: Pool) -> dict[int, list[list[Any]]]:
    """A site's place → the severity, heading, message and place in a file of each of its problems."""
    statement = f"WITH causes AS ({sql.named('causes')['without_follow_ons']})\n{_SQL['problems']}"
    alike: dict[tuple[int, str, str, str], list[Any]] = defaultdict(list)
    for place, severity, code, message, *origin in results.execute(statement).fetchall():
        alike[place, severity, code, message].append(origin)
    found, counts = defaultdict(list), defaultdict[tuple[int, str, str], int](int)
    for (place, severity, code, message), places in alike.items():
        counts[place, severity, code] += 1
        if (count := counts[place, severity, code]) <= MOST_OF_A_PROBLEM + 1:
            where = site_panel.place_words((file, row) for file, row, _ in places if file and code not in OF_WHOLE_SITE)
            where += f", column “{column_words(places[0][2])}”" if where and places[0][2] else ""
            if count > MOST_OF_A_PROBLEM:
                message, where = "The table `problems` has more like these.", ""
            heading = problem_heading({"severity": severity, "code": code})
            found[place].append([texts[each[:LONGEST_TEXT]] for each in (severity, heading, message, where)])
    return found


def site_table(results: Results) -> dict[str, Any]:
    """The rows of the table for sites.js. The largest emitters have curves and parameters too."""
    facts, words, (first, last) = results.facts, vocabulary(results.facts), results.config.years
    shown = results.query(_SQL["shown"], most=MOST_ROWS, most_left_out=MOST_LEFT_OUT)
    detailed = shown[shown["included"]].head(min(MOST_DETAILED, MOST_SITE_YEARS // (last - first + 1)))
    results.register("shown", shown)
    results.register("detailed", detailed)
    texts, entries = Pool(), Pool()
    curves, by_model, values = site_panel.curves(results), site_panel.by_model(results), site_panel.values(results)
    problems = _problems(results, texts)
    statuses = {kind: key_words(kind_name(facts, kind)) for kind in facts.row_counts} | {"site": "Modelled"}
    rows = []
    for site in results.records("FROM shown ORDER BY place"):
        place, country, site_type = site["place"], country_name(site["country"] or ""), site["site_type"]
        fields = {"name": site["name"], "country": country, "site_type": site_type.replace("_", " ")}
        name = words["remainder_name"].format(**fields) if site["is_remainder"] else site["name"]
        status = statuses[site["kind"]] if site["included"] else "Left out"
        other_name = _other_names().get((site["country"], site["region"].lower()), "")
        labels = (site["region"], other_name, country, key_words(site_type), status, site["file"] or "")
        rows.append(
            [
                site["site_id"] or "",
                name[:LONGEST_TEXT],
                [texts[label[:LONGEST_TEXT]] for label in labels],
                None if site["is_remainder"] else site["row"],
                *(site[name] and float(f"{site[name]:.10g}") for name in ("emitted", "recovered")),
                problems.get(place, []),
                curves.get(place),
                by_model.get(place, ""),
                [entries[tuple(texts[each[:LONGEST_TEXT]] for each in entry)] for entry in values.get(place, ())],
            ]
        )
    return {
        "rows": rows,
        "texts": list(texts),
        "entries": list(entries),
        "measured": list(observed_section.points_of_detailed(results).items()),
        "noun": words["table_rows"],
        "omitted": sum(facts.row_counts.values()) - len(rows),
        "detailed": len(detailed) if len(detailed) < shown["included"].sum() else None,
        "has_curves": bool(curves),
    }
