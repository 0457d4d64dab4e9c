"""Warnings where a national recovery conflicts with the sites, or is carried beyond its records."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Frame
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, ids_in
from lfgpipe.core.columns import RECOVERY, STREAMS
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.core.text.names import counted
from lfgpipe.coverage.national.recovery.recovery_allocation import Allocation
from lfgpipe.coverage.national.recovery.stated_recovery import ANY_TYPE, StatedRecovery
from lfgpipe.coverage.national.series import lie_in, recovered_t
from lfgpipe.coverage.national.series_checks import note_at
from lfgpipe.gas.corrections.national_share import CAPACITIES, EVIDENCE

LEAST_CONFLICT_FRACTION = 0.001  # of the stated recovery; our threshold for a warning


def _worst(tonnes: Array, limit_t: Array, years: Array) -> tuple[int, str] | None:
    """The row in which `tonnes` exceed the limit most, and words for all such years."""
    over = tonnes > limit_t * (1 + LEAST_CONFLICT_FRACTION) + 1e-6
    if not over.any():
        return None
    return int(np.where(over, tonnes - limit_t, 0).argmax()), f"in {counted(over.sum(), 'year')} from {years[over][0]}"


def report_conflicts(
    found: Allocation, stated: StatedRecovery, covered: Array, beyond_t: Array, strict: bool | None, problems: Problems
) -> None:
    """Raises InputError if the recovery is above all the generation, unless `strict` is off."""
    years, whole_t = found.years, stated.total.whole_t * covered.any(axis=0)
    generated_t = (found.generated_t * found.of_type(stated, ANY_TYPE)).sum(axis=0)
    if worst := _worst(beyond_t + whole_t, whole_t, years):
        impossible = _worst(whole_t, generated_t, years)
        (row, when), limit = impossible or worst, "generation" if impossible else "what the landfills can collect"
        message = (
            f"{stated.country}: recovery is above {limit} {when}. In {years[row]} it is {whole_t[row]:,.0f} t of "
            f"methane, of which the landfills cannot supply {beyond_t[row]:,.0f} t. All the "
            f"waste generates {generated_t[row]:,.0f} t. Check that the figure is in tonnes of methane, that the "
            "series holds the earlier waste, and the gas systems. "
        )
        if impossible and strict is not False:
            faults, remedy = Problems(problems.headers), "`strict: false` runs on, with the generation raised."
            stated.note(faults, "error", "recovery_above_generation", years[row], message + remedy)
            raise InputError(*sentences(faults.frame()))
        remedy = "The generation is raised at the landfills that can take recovery, if there are any."
        stated.note(problems, "warning", "recovery_above_generation", years[row], message + remedy)

    evidence = CAPACITIES.index(EVIDENCE)
    lowered_t = np.maximum(found.capacity_t[evidence] - found.taken_t[evidence], 0)
    own_t = found.recovered_t(covered) + (lowered_t * covered).sum(axis=0)
    if worst := _worst(own_t, whole_t, years):
        row, when = worst
        message = (
            f"The landfills or regions recover more than this series says {when}. In {years[row]} their figures "
            f"give {own_t[row]:,.0f} t, and the series {whole_t[row]:,.0f} t. Readings and projects' flows were kept, "
            "and efficiencies were lowered. Check the meters, efficiencies and projects."
        )
        stated.note(problems, "warning", "recovery_below_sites", years[row], message)


def report_types(found: Allocation, stated: StatedRecovery, problems: Problems) -> None:
    for site_type in sorted(stated.by_type.keys() - {ANY_TYPE}):
        whole_t = stated.by_type[site_type].whole_t * stated.holds[site_type]
        taken_t = found.recovered_t(found.of_type(stated, site_type))
        if worst := _worst(whole_t, taken_t, found.years):
            row, when = worst
            message = (
                f"Landfills of the type {site_type} cannot take the recovery that this series gives them {when}: "
                f"{taken_t[row]:,.0f} t of {whole_t[row]:,.0f} t in {found.years[row]}. The rest went to the other "
                "types. Check the site_type of the recovery and of the waste, and the gas systems."
            )
            stated.note(problems, "warning", "recovery_without_type", found.years[row], message)


def report_streams(rows: Frame, sites: pd.DataFrame, cells: pd.DataFrame, problems: Problems) -> None:
    """Warn that recovery is not allocated by stream. `rows` hold the recovery of one place."""
    named, place = set(rows.text("stream")) - {""}, (rows.text("country")[0], rows.text("region")[0])
    if not (named and np.nansum(recovered_t(rows))):
        return
    sites = sites[lie_in({place}, sites["country"], column_of(sites, "region"))]
    streams = set(column_of(sites, "stream").astype(TEXT).fillna(STREAMS[0]))
    if len(cells):
        streams |= set(column_of(cells, "stream")[ids_in(cells["site_id"], sites["site_id"])].dropna())
    if len(streams | named) > 1:
        message = (
            f"These rows state the recovery of {' and '.join(sorted(named))} waste, but recovery is shared over all "
            f"the streams of a disposal type: {' and '.join(sorted(streams))}. The sum of the rows is taken as all "
            "the recovery of the place, and the split by stream differs from theirs. Add any stream's "
            "recovery that is missing."
        )
        note_at(problems, "warning", "recovery_not_by_stream", rows.take(rows.text("stream") != ""), "stream", message)


def report_carried(found: Allocation, stated: StatedRecovery, report_year: int, problems: Problems) -> None:
    row = report_year - found.years[0]
    if report_year > stated.last_year and stated.total.whole_t[stated.last_year - found.years[0]] > 0:
        message = (
            f"The series gives no recovery after {stated.last_year}. Each disposal type is taken to recover the same "
            f"share of its gas, which is {found.recovered_t(found.of_type(stated, ANY_TYPE))[row]:,.0f} t in "
            f"{report_year}. Add the later years, with 0 if recovery stopped."
        )
        stated.note(problems, "warning", "recovery_carried_forward", stated.last_year, message)


def report_implied_use(stated: StatedRecovery, years: Array, problems: Problems) -> None:
    """Warn of a use that no row gives, and that goes on from an earlier total."""
    for name, tonnes in zip(RECOVERY[:2], stated.total[1:], strict=True):
        if np.isnan(stated.rows.num(name)).all() and (last_t := tonnes[stated.last_year - years[0]]) > 0:
            message = (
                f"No row gives {name}, so the {last_t:,.0f} t that an earlier {RECOVERY[2]} implies for it are "
                f"continued to {stated.last_year}. If there is no such use, write 0 in that column."
            )
            stated.note(problems, "warning", "series_continued", stated.last_year, message)


def report_uses(stated: StatedRecovery, years: Array, at_sites_t: Array, problems: Problems) -> None:
    whole_t, flared_t, for_energy_t = stated.total
    limits = {"flare": whole_t - for_energy_t, "use for energy": whole_t - flared_t}
    for (verb, limit_t), tonnes in zip(limits.items(), at_sites_t, strict=True):
        if worst := _worst(np.minimum(tonnes, whole_t), limit_t, years):
            row, when = worst
            message = (
                f"The listed sites {verb} more than this series says {when}: {tonnes[row]:,.0f} t in {years[row]}, "
                f"against {limit_t[row]:,.0f} t. Their figures were kept. Check their flared_fraction and projects."
            )
            stated.note(problems, "warning", "recovery_below_sites", years[row], message)
