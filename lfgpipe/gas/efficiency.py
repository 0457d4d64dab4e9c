"""The collection efficiency that owes nothing to a meter. Arrays have axes (year, site)."""

from dataclasses import dataclass

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.gas import questionnaires, subpart_hh
from lfgpipe.gas.systems import Systems
from lfgpipe.models.params import UNKNOWN, Params

# All that a model or its config can set of the efficiency, beside the scheme
EFFICIENCY_OPTIONS = ("collection_efficiency", "edition")


@dataclass
class UnmeteredEfficiency:
    """The collected share of the generated gas, and what it comes from where the gas table states none."""

    if_running: Array  # as if every site collected in every year
    by_year: Array  # 0 in the years without collection
    usual: Sourced  # for each site
    after_closure: Array  # where the Philippine default for a closed site holds instead


def _from_answers(p: Params, scheme: str, filipino: Array) -> Sourced:
    """By subpart HH's areas of cover or a manual's questionnaire, whichever the site answers and the model prefers."""

    def by_manuals() -> Sourced:
        answers_mexico, answers_philippines = questionnaires.answered(p.sites)
        if not (answers_mexico | answers_philippines).any():
            return UNKNOWN
        by_philippines = answers_philippines & (filipino | ~answers_mexico)
        with p.only_where(by_philippines):
            philippines = questionnaires.philippines(p)
        with p.only_where(answers_mexico & ~by_philippines):
            return philippines.where(by_philippines, questionnaires.mexico(p))

    return p.otherwise(subpart_hh.efficiency_by_cover(p), by_manuals) if scheme == "ghgrp" else by_manuals()


def _published(p: Params, scheme: str) -> Sourced:
    if scheme == "ghgrp":
        return subpart_hh.usual_efficiency(p)
    return p.tables.get("collection", "ipcc" if scheme == "ipcc" else "default", "efficiency")


def _on_area_with_wells(p: Params, efficiency: Sourced) -> Sourced:
    """An efficiency that is not the site's own holds only for the part of it that has wells."""
    return Sourced(efficiency.value * np.nan_to_num(p.read("well_coverage_fraction"), nan=1), efficiency.origin)


def _usual_efficiency(p: Params, scheme: str) -> tuple[Sourced, Array]:
    """Each site's efficiency in the years with no yearly value, and whether it is the Philippine default."""
    in_philippines = p.sites.text("country") == "PHL"
    filipino = (scheme == "philippines") | (in_philippines & (scheme in ("", "ipcc")))
    given = p.given("collection_efficiency")
    own = given.where(given.is_own(), UNKNOWN)
    known = p.otherwise(own, lambda: _from_answers(p, scheme, filipino))
    with p.only_where(~np.isnan(given.value)):
        known = p.otherwise(known, lambda: _on_area_with_wells(p, given))

    philippine_default = filipino & (scheme != "ipcc") & np.isnan(known.value)
    with p.only_where(~philippine_default):
        usual = p.otherwise(known, lambda: _on_area_with_wells(p, _published(p, scheme)))
    while_open = p.tables.get("collection", "philippines", "while_open")
    return while_open.where(philippine_default, usual), philippine_default


def unmetered_efficiency(systems: Systems, p: Params, scheme: str) -> UnmeteredEfficiency:
    """The yearly values, else the site's own, else its answers, else the config's, else the default.

    `scheme` is the model's `collection`: whose questions and defaults it prefers.
    """
    usual, philippine_default = _usual_efficiency(p, scheme)
    p.record("collection_efficiency", usual)

    unstated = np.isnan(systems.stated)
    if_running = np.where(unstated, usual.value, systems.stated)
    after_closure = philippine_default & unstated & (systems.years[:, None] > p.sites.num("close_year"))
    if_running[after_closure] = p.tables.get("collection", "philippines", "after_closure").value
    return UnmeteredEfficiency(if_running, if_running * systems.running, usual, after_closure)
