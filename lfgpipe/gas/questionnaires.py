"""Collection efficiency from the questionnaires of the Mexico and Philippines manuals."""

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, Sourced
from lfgpipe.core.columns import BRACKETS, COVERS, DEEP_FROM_M, SITE_GROUPS
from lfgpipe.core.origins import derived
from lfgpipe.models import derive
from lfgpipe.models.params import Params

ANSWERS = (*SITE_GROUPS["Collection"], "depth_m")
MEXICO_ONLY = ("liner_fraction", "leachate_only_after_rain")
_BOTH_ASK = ("compacted", "focused_tipping", "leachate_seeps")
_MEXICO_QUESTIONS = ("depth_m", "well_coverage_fraction", "liner_fraction", *_BOTH_ASK)
# A question of the Philippines manual → the Mexico manual's that answer it too
_FINER_ANSWERS = {
    "deep": ("depth_m",),
    "daily_cover": ("daily_cover_fraction",),
    "final_cover": ("final_cover_fraction", "intermediate_cover_fraction"),
    "liner": ("liner_fraction",),
}


def _either(first: Array, second: Array) -> Array:
    return np.where(np.isnan(first), second, first)


def _above(values: Array, limit: float) -> Array:
    return np.where(np.isnan(values), np.nan, values > limit)


def _mexico_answers(sites: Frame) -> dict[str, Array]:
    answers = {name: sites.num(name) for name in _MEXICO_QUESTIONS}
    # The area with no cover is what the three covers leave, so one of them is enough of an answer.
    no_cover_given = np.isnan([sites.num(name) for name in COVERS]).all(axis=0)
    answers |= {name: np.where(no_cover_given, np.nan, np.nan_to_num(sites.num(name))) for name in COVERS}
    answers["after_rain"] = np.where(answers["leachate_seeps"] == 0, 0, sites.num("leachate_only_after_rain"))
    return answers


def _philippine_answers(sites: Frame, full_depth_m: float = DEEP_FROM_M) -> dict[str, Array]:
    """The yes-or-no answers, each taken from the Mexico manual's finer one where it is missing."""
    final, intermediate, daily = (sites.num(name) for name in COVERS)
    bracket = 4 - np.minimum(np.floor(sites.num("well_coverage_fraction") * 5 + 1e-9), 4)
    for index, name in enumerate(BRACKETS):
        bracket[sites.text("coverage_bracket") == name] = index
    return {name: sites.num(name) for name in _BOTH_ASK} | {
        "deep": _either(sites.num("deep"), 1 - _above(-sites.num("depth_m"), -full_depth_m)),
        "daily_cover": _either(sites.num("daily_cover"), _above(daily, 0)),
        "final_cover": _either(sites.num("final_cover"), _above(np.fmax(final, intermediate), 0)),
        "liner": _either(sites.num("liner"), _above(sites.num("liner_fraction"), 0.5)),
        "bracket": bracket,
    }


def _record_philippine_answers(p: Params) -> None:
    for name in _BOTH_ASK:
        p.read(name)
    for name, finer in _FINER_ANSWERS.items():
        with p.only_where(np.isnan(p.read(name))):
            for column in finer:
                p.read(column)
    with p.only_where(p.read_text("coverage_bracket") == ""):
        p.read("well_coverage_fraction")


def answered(sites: Frame) -> tuple[Array, Array]:
    """Which sites answer all of Mexico's questions, and which all of the Philippines'."""
    if np.isnan(sites.num("compacted")).all():  # both ask it, and most lists do not answer it
        return np.zeros(len(sites), dtype=bool), np.zeros(len(sites), dtype=bool)
    mexico, philippines = (~np.isnan(sum(a(sites).values())) for a in (_mexico_answers, _philippine_answers))
    return mexico, philippines


def mexico(p: Params) -> Sourced:
    """The product of seven factors; NaN where an answer is missing."""
    f = {row["factor"]: row["value"] for row in p.tables.rows("collection") if row["scheme"] == "mexico"}
    a = _mexico_answers(p.sites)
    for name in (*_MEXICO_QUESTIONS, *COVERS):
        p.read(name)
    with p.only_where(a["leachate_seeps"] == 1):
        p.read("leachate_only_after_rain")
        region = derive.mexico_region(p)
    covered = sum(a[name] for name in COVERS)
    cover = (
        sum(a[name] * f[name.removesuffix("_fraction")] for name in COVERS) + np.maximum(1 - covered, 0) * f["no_cover"]
    )
    # The manual gives the leachate discount for the two ends of its climates; the line between is ours.
    wetness = (5 - region) / 4
    after_rain, persistent = (
        f[f"leachate_{kind}_region_5"] * (1 - wetness) + f[f"leachate_{kind}_region_1"] * wetness
        for kind in ("after_rain", "persistent")
    )
    factors = (
        np.maximum(1 - f["discount_per_m"] * np.maximum(f["full_depth_m"] - a["depth_m"], 0), 0),
        a["well_coverage_fraction"],
        cover / np.maximum(covered, 1),
        1 - f["no_liner"] * (1 - a["liner_fraction"]),
        1 - f["not_compacted"] * (1 - a["compacted"]),
        1 - f["unfocused_tipping"] * (1 - a["focused_tipping"]),
        1 - a["leachate_seeps"] * (a["after_rain"] * after_rain + (1 - a["after_rain"]) * persistent),
    )
    return Sourced(np.prod(factors, axis=0), derived("the Mexico manual's questionnaire"))


def philippines(p: Params) -> Sourced:
    """The best efficiency less seven discounts, times the area coverage factor; NaN where an answer is missing."""
    f = {row["factor"]: row["value"] for row in p.tables.rows("collection") if row["scheme"] == "philippines"}
    a = _philippine_answers(p.sites, f["full_depth_m"])
    _record_philippine_answers(p)
    if_no = {
        "compacted": "not_compacted",
        "focused_tipping": "unfocused_tipping",
        "deep": "shallow",
        "daily_cover": "no_daily_cover",
        "final_cover": "no_final_cover",
        "liner": "no_liner",
    }
    discount = a["leachate_seeps"] * f["leachate"] + sum((1 - a[answer]) * f[name] for answer, name in if_no.items())
    coverage = np.interp(a["bracket"], range(len(BRACKETS)), [f[f"coverage_{name}"] for name in BRACKETS])
    return Sourced(np.maximum(f["best"] - discount, 0) * coverage, derived("the Philippines manual's questionnaire"))
