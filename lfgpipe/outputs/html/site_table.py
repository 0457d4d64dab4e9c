"""The data behind the page's table of sites, kept within a fixed size."""

from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.outputs.html import observed_section
from lfgpipe.outputs.wording.headline_words import country_name
from lfgpipe.outputs.wording.vocabulary import vocabulary
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_SQL = sql.named("site_table")
MOST_SITES, MOST_SITE_YEARS, MOST_LEFT_OUT, MOST_PARAMETERS = 3000, 300_000, 500, 120_000
CURVES = ("ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t")
STEPS = 999  # a curve is stored in thousandths of the site's peak


def _curves(results: Results) -> dict[str, list[Any]]:
    """Site → [its first year with gas, tonnes in a step, the three curves in steps]."""
    rows = results.query(_SQL["curves"])
    first, last = results.config.years
    length = last - first + 1
    tonnes = rows[list(CURVES)].to_numpy().reshape(-1, length, len(CURVES)).transpose(0, 2, 1)  # site, curve, year
    peaks = tonnes.max(axis=(1, 2))
    step_t = np.where(peaks > 0, peaks / STEPS, 1)
    steps = np.round(tonnes / step_t[:, None, None]).astype(int)
    starts = np.maximum((tonnes[:, 0] > 0).argmax(axis=1) - 1, 0)
    curves: dict[str, list[Any]] = {}
    for i, (site_id, start) in enumerate(zip(rows["site_id"][::length], starts.tolist(), strict=True)):
        lists: list[list[int]] = [curve if any(curve) else [] for curve in steps[i, :, start:].tolist()]
        curves[site_id] = [first + start, float(f"{step_t[i]:.5g}"), *lists]
    return curves


def _short(value: float, text: object) -> str | float:
    if isinstance(text, str):
        return text
    rounded = float(f"{value:.4g}")
    return int(rounded) if rounded.is_integer() else rounded


def _parameters(results: Results) -> tuple[dict[str, list[Any]], list[str]]:
    """Site → [name, value, origin, …] with each text as its place in one shared list."""
    rows = results.query(_SQL["parameters"], most=MOST_PARAMETERS)
    codes, texts = pd.factorize(pd.concat([rows["parameter"], rows["origin"]]))
    found: dict[str, list[Any]] = {}
    names, origins = codes[: len(rows)].tolist(), codes[len(rows) :].tolist()
    values = map(_short, rows["value"].tolist(), rows["text"].tolist())
    for site_id, name, value, origin in zip(rows["site_id"].tolist(), names, values, origins, strict=True):
        found.setdefault(site_id, []).extend((name, value, origin))
    return found, [text[:200] for text in texts]


def site_table(results: Results) -> dict[str, Any]:
    """The largest emitters with their curves and parameters, then the sites that were left out, for sites.js."""
    first, last = results.config.years
    shown = results.query(_SQL["shown"], most=min(MOST_SITES, MOST_SITE_YEARS // (last - first + 1)))
    words = vocabulary(results.facts)
    for row in shown[shown["is_remainder"]].itertuples():
        fields = {"name": row.name, "country": country_name(row.country), "site_type": row.site_type.replace("_", " ")}
        shown.loc[row.Index, "name"] = words["remainder_name"].format(**fields)
    results.register("shown", shown)
    curves, (parameters, texts) = _curves(results), _parameters(results)
    left_out = results.query(_SQL["left_out"], most=MOST_LEFT_OUT)
    rows = [
        [
            s.site_id[:80],
            s.name[:80],
            s.region[:40],
            round(s.emitted, 1),
            curves.get(s.site_id),
            parameters.get(s.site_id, []),
        ]
        for s in shown.itertuples()
    ]
    rows += [[s.site_id[:80], s.name[:80], s.region[:40], None, None, s.reason[:200]] for s in left_out.itertuples()]
    return {
        "rows": rows,
        "texts": texts,
        "measured": [(site_id[:80], points) for site_id, points in observed_section.points_of_shown(results).items()],
        "noun": words["table_rows"],
        "omitted": sum(results.facts.row_counts.values()) - len(rows),
        "has_curves": bool(curves),
    }
