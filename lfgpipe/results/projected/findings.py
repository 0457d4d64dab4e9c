"""The rows of `problems` that show only in a projection.

A finding belongs to one site. A tally counts something over all blocks, and becomes a problem once they are added up.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.config.scenario_schema import Measure, moves_waste
from lfgpipe.core.arrays.frame import Array, is_known, ratio
from lfgpipe.core.columns import ROUNDING, STREAMS
from lfgpipe.core.text.names import counted
from lfgpipe.engine.block import Block
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import OF_ONE_SITE, OF_PEERS, Effects
from lfgpipe.gas.corrections.reports import SpliceRules, doubtful_ends
from lfgpipe.sites.composition import doubtful_sources


class Tally(NamedTuple):
    """A problem if `count` is above zero in the end or, with `needs_all`, if it equals `total`."""

    severity: str
    code: str
    column: str
    message: str  # may hold {count} and {total}
    count: int  # type: ignore[assignment]
    total: int
    needs_all: bool = False


def tally_columns(tallies: Iterable[Tally]) -> dict[str, Array]:
    """The tallies as columns of the table `tallies`."""
    rows = list(tallies)
    kinds = Tally.__annotations__.items()
    return {
        name: np.array([row[i] for row in rows], dtype=object if kind is str else kind)
        for i, (name, kind) in enumerate(kinds)
    }


def problems_from(tallies: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """From the tallies of all blocks."""
    sums: dict[tuple[Any, ...], Array] = defaultdict(lambda: np.zeros(2, dtype=int))
    for row in tallies:
        key = (row["severity"], row["code"], row["column"], row["message"], row["needs_all"])
        sums[key] += row["count"], row["total"]
    return [
        {
            "severity": severity,
            "code": code,
            "column": column,
            "message": message.format(count=f"{count:,}", total=f"{total:,}", sites=counted(count, "site")),
        }
        for (severity, code, column, message, needs_all), (count, total) in sums.items()
        if (count == total if needs_all else count > 0)
    ]


def _upgraded_for(measure: Measure, measures: list[Measure], effects: Effects) -> Array:
    """The sites that have become, by the measure's first year, a type that its filter names."""
    types = measure.where.get("site_type", ())
    upgraded = np.zeros(len(effects.matched[0]), dtype=bool)
    for other, matched in zip(measures, effects.matched, strict=True):
        if other.kind == "upgrade" and other.site_type in types and other.from_year <= measure.from_year:
            upgraded |= matched
    return upgraded


def of_measures(block: Block, scenario: str, measures: list[Measure], effects: Effects) -> Iterator[Tally]:
    """The sites that each of a scenario's measures misses."""
    for number, (measure, matched) in enumerate(zip(measures, effects.matched, strict=True), 1):
        subject = f"Measure {number} of the scenario '{scenario}'"
        message = f"{subject} matches no landfill. Check its `where`."
        yield Tally("warning", "measure_matches_nothing", "", message, int((~matched).sum()), len(matched), True)
        if (missed := _upgraded_for(measure, measures, effects) & ~matched).any():
            message = (
                f"{subject} skips {{sites}} that an upgrade made of that type, because `where` tests the type "
                "on the list. To reach them, add their old type."
            )
            yield Tally("warning", "measure_skips_upgraded", "site_type", message, int(missed.sum()), 0)
        if tested := [name for name in measure.where if name in OF_ONE_SITE]:
            message = f"{subject} leaves the series' waste as it is, because its {tested[0]} is not known."
            remainders = int((block.sites.text("series_type") != "").sum())
            yield Tally("info", "measure_skips_remainder", tested[0], message, remainders, 0)
        if (unknown := [name for name in tested if name not in OF_PEERS]) and not moves_waste([measure]):
            message = (
                f"{subject} leaves the stand-ins as they are: each is many sites, whose {unknown[0]} is not known."
            )
            stand_ins = int(is_known(block.sites.num(OF_PEERS["annual_waste_t"])).sum())
            yield Tally("info", "measure_skips_stand_ins", unknown[0], message, stand_ins, 0)


def doubtful_composition(run: ModelRun) -> Iterator[Tally]:
    """A warning for each default composition in use whose row is marked as doubtful."""
    if food := run.by_part.used.get("food_fraction"):
        origins = set(np.broadcast_to(food.origin, food.value.shape)[is_known(food.value)])
        doubtful = doubtful_sources(run.tables.rows("composition"))
        for text in sorted(origin.text for origin in origins if origin.source in doubtful):
            source = text.replace("{", "{{").replace("}", "}}")
            message = f"The default composition looks wrong: {source}. Give the country's own."
            yield Tally("warning", "composition_doubtful", "food_fraction", message, 1, 0)


def far_reports(run: ModelRun) -> dict[str, Any]:
    """A row of `findings` for each site whose reports cannot well be of the gas that the base model gives it."""
    rules, base = SpliceRules.of(run.tables), run.before_reports.sites
    highest = rules.highest_overlap_ratio
    too_high: Any = ((run.reported_t > highest * base.ch4_generated_t) & (base.ch4_generated_t > 0)).any(axis=0)
    too_low = doubtful_ends(run.reported_t, base.ch4_emitted_t, rules)

    def faults(site: int) -> Iterator[str]:
        if too_high[site]:
            yield f"A report is over {highest:g} times all the gas that the base model of {run.label} generates here."
            yield "It was followed, and may scale the other years too."
        for row in np.flatnonzero(too_low[:, site]):
            yield (
                f"The report of {run.block.years[row]} is {run.reported_t[row, site]:,.0f} t, where the base model of "
                f"{run.label} emits {base.ch4_emitted_t[row, site]:,.0f} t."
            )
        if too_low[:, site].any():
            yield "A low report holds for its year. The years beyond follow the nearest credible report, or the model."
        yield "Check the reports' unit, and the site's tonnage."

    sites = np.flatnonzero(too_high | too_low.any(axis=0))
    return {
        "severity": "warning",
        "code": "report_far_from_model",
        "site_id": run.block.sites.text("site_id")[sites],
        "column": "ch4_emitted_t",
        "message": np.array([" ".join(faults(site)) for site in sites.tolist()], dtype=object),
    }


def unmet_project_flows(run: ModelRun) -> Iterator[dict[str, Any]]:
    """Rows of `findings` for the sites whose projects take more gas than a reading shows, or than the model gives."""
    if (flows := run.project_flows) is None:
        return
    block, base = run.block, run.before_reports.sites

    def above(severity: str, code: str, flow_t: Array, other_t: Array, text: str) -> dict[str, Any]:
        """A row for each site at which the flow exceeds the other figure, for the year of the largest excess."""
        excess_t = (flow_t - other_t * (1 + ROUNDING))[: block.window.stop]
        sites = np.flatnonzero((excess_t > 0).any(axis=0))
        messages = [
            f"The projects take {flow_t[at]:,.0f} t of methane in {block.years[at[0]]}, but "
            + text.format(f"{other_t[at]:,.0f} t")
            for at in zip(excess_t.argmax(axis=0)[sites], sites, strict=True)
        ]
        site_id, message = block.sites.text("site_id")[sites], np.array(messages, dtype=object)
        return {"severity": severity, "code": code, "site_id": site_id, "column": "lfg_m3_per_h", "message": message}

    if flows.changes.any() and flows not in run.corrections:
        text = "`recovery: efficiency` gives a recovery of {}."
        yield above("warning", "project_above_recovery", flows.stated_t, base.ch4_recovered_t, text)
        return
    read_t = np.full(flows.stated_t.shape, np.inf)
    read_t[block.systems.at] = block.systems.rate_t
    text = "that year's reading is {}. The reading was followed. Check both."
    yield above("warning", "project_above_recovery", flows.stated_t, read_t, text)
    is_raised = flows.added_t > 0
    suppliable_t = (base.ch4_generated_t - flows.added_t) * ratio(base.ch4_recovered_t, base.ch4_generated_t)
    text = "the headline model can supply only {}. Generation was raised. Check the tonnage and the flow."
    yield above("warning", "project_exceeds_model", flows.flow_t * is_raised, suppliable_t, text)
    only_capped_t = flows.flow_t * (flows.changes & ~is_raised.any(axis=0))
    text = "the headline model can supply only {}. That year is far from the flow's date, so generation was not raised."
    yield above("info", "project_exceeds_model", only_capped_t, flows.floor_t, text)


class ExceededMeters:
    """The sites whose meter shows more than some models generate. It is a warning if the headline is among them."""

    def __init__(self, block: Block) -> None:
        self._ids = block.sites.text("site_id")
        self._models: dict[int, list[str]] = defaultdict(list)

    def add(self, run: ModelRun) -> None:
        """Note the sites at which this model cannot supply a reading."""
        assert run.meters is not None
        for site in np.unique(run.block.systems.at[1][run.meters.exceeds_model]).tolist():
            self._models[site].append(run.label)

    def columns(self, headline: str, use_meters: bool) -> dict[str, Any]:
        """A row of `findings` for each such site."""
        effect = "generation was raised to supply it" if use_meters else "`recovery: efficiency` gives less"
        sites = sorted(self._models)
        messages = [
            f"The meter shows more gas than the model can supply, and {effect}, in: "
            f"{', '.join(sorted(self._models[site]))}. Check the tonnage and the reading."
            for site in sites
        ]
        return {
            "severity": np.array(["warning" if headline in self._models[s] else "info" for s in sites], dtype=object),
            "code": "meter_exceeds_model",
            "site_id": self._ids[sites],
            "column": "lfg_m3_per_h",
            "message": np.array(messages, dtype=object),
        }


def overlooked_streams(run: ModelRun) -> Iterator[Tally]:
    """The sites with sludge or industrial waste that the model does not tell from municipal waste."""
    parts, used = run.block.parts, run.by_part.used
    if not (parts.text("stream") != "").any() or "stream" in run.by_part.used_text:
        return
    overlooked = np.zeros(len(parts), dtype=bool)
    for stream in STREAMS[1:]:
        share = used[name].value if (name := f"{stream}_fraction") in used else np.nan
        overlooked |= (parts.text("stream") == stream) & (parts.num(name) > 0) & np.isnan(share)
    overlooked &= run.generation.waste_t.any(axis=0) & ~parts.sourced("l0_m3_per_t").is_own()
    sites = run.block.over_parts(overlooked, np.logical_or)
    message = (
        f"{run.label} gives sludge and industrial waste the yield of municipal waste, at {{count}} of the landfills or "
        "disposal types. Use a model that goes by composition, or give a landfill's streams an l0_m3_per_t in `cells`."
    )
    yield Tally("warning", "stream_as_municipal", "stream", message, int(sites.sum()), 0)
