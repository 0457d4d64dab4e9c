"""The result tables on measured emissions: each site against each model, and each model's score."""

from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings, PreparationSettings
from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.problems import Problems
from lfgpipe.core.schemas import OBSERVED
from lfgpipe.coverage.complete import Assigned
from lfgpipe.evaluation.observed import matching, modelled, overpasses

FEWEST_FOR_RANKS = 3
_SITE = ["source", "site_id"]


def _site_years(complete: pd.DataFrame, sharing: pd.DataFrame) -> pd.DataFrame:
    """A row for each overpass, by its `number`, each of its years and each site that it covers."""
    rows = complete[["site_id", "shared_id", "year"]].astype({"year": int}).rename_axis("number").reset_index()
    rows = rows.loc[rows.index.repeat((complete["end_year"] - complete["year"] + 1).astype(int))]
    rows["year"] += rows.groupby("number").cumcount()
    rows = rows.merge(sharing.rename(columns={"site_id": "partner"}), "left", "shared_id")
    is_lead = rows["partner"].isna() | (rows["partner"] == rows["site_id"])
    return rows.assign(site_id=rows["partner"].fillna(rows["site_id"]), is_lead=is_lead)


def _at_sites(
    complete: pd.DataFrame, sharing: pd.DataFrame, assigned: Assigned, settings: ModelSettings
) -> pd.DataFrame:
    """By source, site and model: added over sites that share an id, then averaged over years and overpasses."""
    covered = _site_years(complete, sharing)
    pairs = covered[["site_id", "year"]].drop_duplicates(ignore_index=True)
    evidence = modelled.reported_t(modelled.metered_t(pairs, assigned.tables["gas"]), assigned.tables["reported"])
    rows = covered.merge(modelled.flows(pairs, assigned, settings)).merge(evidence)
    # A later reading does not apply to a year before the gas system started.
    rows["ch4_metered_t"] = rows["ch4_metered_t"].where(rows["ch4_recovered_t"] > 0)
    # Carry only the lead site's range.
    rows["in_report_year_t"] *= rows["is_lead"]
    amounts = [*modelled.FLOWS, "in_report_year_t", "ch4_metered_t", "ch4_reported_t", "sites"]
    by_year = rows.assign(sites=1).groupby(["number", "model", "year"])[amounts].sum(min_count=1)
    by_overpass = by_year.groupby(["number", "model"]).mean().reset_index("model").join(complete[_SITE])
    return by_overpass.groupby([*_SITE, "model"]).agg(dict.fromkeys(amounts, "mean") | {"sites": "max"}).reset_index()


def _with_efficiencies(rows: pd.DataFrame) -> pd.DataFrame:
    """E = (G − R) × (1 − OX) + R × (1 − DE), solved for G with E measured and R metered."""
    generated, recovered, destroyed, oxidised, _ = (rows[name].to_numpy() for name in modelled.FLOWS)
    metered, measured = rows["ch4_metered_t"].to_numpy(), rows["ch4_observed_t"].to_numpy()
    slip = metered * (1 - ratio(destroyed, recovered))
    uncollected = ratio(np.maximum(measured - slip, 0), 1 - ratio(oxidised, generated - recovered), np.nan)
    is_known = (metered > 0) & (measured > 0)
    return rows.assign(
        implied_efficiency=np.where(is_known, ratio(metered, metered + uncollected, np.nan), np.nan),
        modelled_efficiency=np.where(is_known, ratio(recovered, generated, np.nan), np.nan),
    )


def _doubts(plumes: pd.DataFrame) -> pd.DataFrame:
    """The distinct reasons to doubt the matches of each source and site, as one text."""
    reasons = plumes.dropna(subset="doubt").explode("doubt_reasons").groupby(_SITE)["doubt_reasons"].unique()
    return reasons.map(lambda texts: "; ".join(sorted(texts))).reset_index(name="doubt")


def median_of_others(values: Array) -> Array:
    """For each value, the median of all the others: a leave-one-out constant estimate."""
    count = len(values) - 1
    if count < 1:
        return np.full(len(values), np.nan)
    order = np.argsort(values, kind="stable")
    rank = np.argsort(order)
    middle = [values[order][place + (rank <= place)] for place in ((count - 1) // 2, count // 2)]
    return np.asarray(np.mean(middle, axis=0))


def _score(estimated: pd.Series, measured: pd.Series, is_ranked: bool = True) -> dict[str, Any]:
    estimated, measured = estimated.dropna(), measured[estimated.notna()]
    ratios = estimated / measured
    is_ranked &= len(ratios) >= FEWEST_FOR_RANKS and estimated.nunique() > 1 and measured.nunique() > 1
    return {
        "sites": len(ratios),
        "median_ratio": ratios.median(),
        "median_abs_error_fraction": (ratios - 1).abs().median(),
        "rank_correlation": estimated.rank().corr(measured.rank()) if is_ranked else np.nan,
        "ratio_of_totals": estimated.sum() / measured.sum() if len(ratios) else np.nan,
    }


def _skill(compared: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Score each estimate by source. A site with no plume has no ratio, and is not scored."""
    scores = []
    for source, of_source in compared[compared["ch4_observed_t"] > 0].groupby("source"):
        for label in labels:
            rows = of_source[of_source["model"] == label]
            metered = rows[["implied_efficiency", "modelled_efficiency"]].dropna()
            about = {"source": source, "estimate": "model", "model": label, "metered_sites": len(metered)}
            scores.append(about | _score(rows["ch4_emitted_t"], rows["ch4_observed_t"]) | metered.median().to_dict())
        sites = of_source.drop_duplicates("site_id")
        measured = sites["ch4_observed_t"]
        constant = pd.Series(median_of_others(measured.to_numpy()), sites.index)
        scores.append({"source": source, "estimate": "reports"} | _score(sites["ch4_reported_t"], measured))
        scores.append({"source": source, "estimate": "constant"} | _score(constant, measured, is_ranked=False))
    return pd.DataFrame([score for score in scores if score["sites"]])


def observed_tables(
    observed: pd.DataFrame, assigned: Assigned, settings: PreparationSettings, problems: Problems
) -> dict[str, pd.DataFrame]:
    """Each table of `schemas.OBSERVED`, from the input `observed_emissions`. They are empty without it."""
    tables = dict.fromkeys(OBSERVED, pd.DataFrame())
    if observed.empty or settings.observed is None:
        return tables
    matches = matching.match(observed, assigned.tables, settings.ingest.tables, problems)
    matched = matches.plumes[matches.plumes["outcome"] == "matched"]
    added = overpasses.add_plumes(matched, "site_id")
    tables |= {"observed_plumes": matches.plumes, "observed_places": matches.places, "observed_overpasses": added}
    if (complete := added.query("complete")).empty:
        return tables

    rows = overpasses.site_means(complete).merge(_at_sites(complete, matches.sharing, assigned, settings.observed))
    rows["ratio"] = ratio(rows["ch4_emitted_t"].to_numpy(), rows["ch4_observed_t"].to_numpy(), np.nan)
    rows = _with_efficiencies(rows).merge(_doubts(matched), "left", _SITE)
    labels = [model.label for model in settings.observed.models]
    return tables | {"observed_sites": rows, "observed_skill": _skill(rows, labels)}
