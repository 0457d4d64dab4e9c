"""Fitting k and L0 to metered gas: nationally, then site by site, shrunk toward the national fit."""

import csv
import hashlib
import io
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from lfgpipe.base.frame import Array
from lfgpipe.base.tables import ParameterTables
from lfgpipe.models import calibrated as form
from lfgpipe.projection.engine import ModelRun

TERMS = (*form.K_TERMS, *form.L0_TERMS)
K_COUNT, L0_AT = len(form.K_TERMS), TERMS.index("l0")
FEWEST_SITES = 10
MAX_EVALUATIONS = 200
# Our assumptions, as standard deviations of logarithms.
PRIOR_SD = {"k": 0.7, "l0": 1.0}
TRAIT_SD, SITE_K_SD, READING_SD, DEFAULT_SCATTER = 0.3, 0.4, 0.25, 0.6
# The published range of L0 is 6.2 to 270 m³/t, and of k 0.003 to LandGEM's 0.7 for wet sites.
LOG_RANGE = np.log([[0.003, 6.2], [0.7, 270]])
# One reading may move a site's k or L0 by a factor of 2.5 at most; the limit widens with √readings.
ONE_READING_LIMIT = np.log(2.5)


@dataclass
class Readings:
    """One column for each dated reading above zero."""

    site_id: Array
    country: Array
    waste_t: Array  # (age − 1, reading): the deposits that give gas in the reading's year
    log_yield: Array  # log(metered m³ CH4 ÷ assumed efficiency)
    traits: Array  # (term, reading)

    def take(self, which: Array) -> "Readings":
        return Readings(*(getattr(self, name)[..., which] for name in self.__dataclass_fields__))

    def residuals(self, log_k: Array, log_l0: Array) -> tuple[Array, Array]:
        """log(predicted ÷ metered), and its derivative by log k."""
        k, ages = np.exp(np.clip(log_k, -12, 1)), np.arange(len(self.waste_t))[:, None]
        left = self.waste_t * np.exp(-k * ages)
        stock = left.sum(axis=0) + 1e-300
        slope = k / np.expm1(k) - k * (left * ages).sum(axis=0) / stock
        return log_l0 + np.log(stock * -np.expm1(-k)) - self.log_yield, slope

    def national(self, coefficients: Array) -> tuple[Array, Array]:
        terms = self.traits * coefficients[:, None]
        return terms[:K_COUNT].sum(axis=0), terms[K_COUNT:].sum(axis=0)


@dataclass
class Calibration:
    rows: list[tuple[str, str, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fitted: bool = False
    sites: int = 0

    @property
    def version(self) -> str:
        return hashlib.sha256(repr(self.rows).encode()).hexdigest()[:8]

    def csv(self) -> str:
        basis = f"fitted to {self.sites:,} metered sites" if self.fitted else "not fitted: LandGEM's inventory defaults"
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["scope", "term", "value", "source"])
        writer.writerows([*row, f"calibration {self.version}, {basis}"] for row in self.rows)
        return text.getvalue()


def gather(runs: Iterable[ModelRun], system_terms: bool = True) -> Readings:
    """From each block's run of `calibrated`, which supplies the efficiency that the fit assumes."""
    parts = []
    for run in runs:
        block, systems = run.block, run.block.systems
        row, site = systems.at
        back = row - 1 - np.arange(400)[:, None]
        waste = np.where(back >= 0, block.waste_t[np.maximum(back, 0), site], 0)
        assumed = run.planned.if_running[systems.at] * run.by_site.t_per_m3
        usable = systems.dated & (systems.metered_t > 0) & (assumed > 0) & waste.any(axis=0)
        values = form.traits(block.sites)
        traits = np.array([values[t] * (system_terms or t not in form.SYSTEM_TERMS) for t in TERMS])
        site, log_yield = site[usable], np.log(systems.rate_t[usable] / assumed[usable])
        names = (block.sites.text(name)[site] for name in ("site_id", "country"))
        parts.append((*names, waste[:, usable], log_yield, traits[:, site]))
    readings = Readings(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))
    readings.waste_t = readings.waste_t[: np.flatnonzero(readings.waste_t.any(axis=1)).max(initial=0) + 1]
    return readings.take(np.argsort(readings.site_id, kind="stable"))


def _scatter(residuals: Array) -> float:
    """A standard deviation that a few wild readings do not inflate."""
    return max(1.4826 * float(np.median(abs(residuals - np.median(residuals)))), 0.05)


def _fit_national(readings: Readings, prior: Array) -> Array | None:
    """A robust fit of the logarithms, with each site counting once. None if it fails."""
    _, site, counts = np.unique(readings.site_id, return_inverse=True, return_counts=True)
    prior_sd = np.array([PRIOR_SD.get(term, TRAIT_SD) for term in TERMS])

    def misfit(x: Array, weight: Array) -> Array:
        return np.concatenate([readings.residuals(*readings.national(x))[0] * weight, (x - prior) / prior_sd])

    def jacobian(x: Array, weight: Array) -> Array:
        by_term = readings.traits.copy()
        by_term[:K_COUNT] *= readings.residuals(*readings.national(x))[1]
        return np.vstack([(by_term * weight).T, np.diag(1 / prior_sd)])

    x, scatter = prior, DEFAULT_SCATTER
    for _ in range(2):
        weight = 1 / scatter / np.sqrt(counts[site])
        result = least_squares(
            misfit, x, jacobian, loss="soft_l1", f_scale=0.5, max_nfev=MAX_EVALUATIONS, args=(weight,)
        )
        x, scatter = result.x, _scatter(readings.residuals(*readings.national(result.x))[0])
    typical = x[[0, L0_AT]]
    return x if result.success and ((typical > LOG_RANGE[0]) & (typical < LOG_RANGE[1])).all() else None


def _fit_site(own: Readings, national: Array, between_sd: float) -> tuple[Array | None, bool]:
    """The site's departures in (log k, log L0), and whether a limit held them."""
    log_k, log_l0 = own.national(national)
    count, prior_sd = len(own.site_id), np.array([SITE_K_SD, between_sd])
    limit, centre = ONE_READING_LIMIT * np.sqrt(count), np.array([log_k[0], log_l0[0]])
    bounds = (np.clip(LOG_RANGE[0] - centre, -limit, -1e-9), np.clip(LOG_RANGE[1] - centre, 1e-9, limit))

    def misfit(x: Array, noise: float) -> Array:
        return np.concatenate([own.residuals(log_k + x[0], log_l0 + x[1])[0] / noise, x / prior_sd])

    result = least_squares(
        misfit, np.zeros(2), bounds=bounds, method="dogbox", max_nfev=MAX_EVALUATIONS, args=(READING_SD,)
    )
    if count > 3:
        # A series shows its own noise; the assumed one counts as one more reading.
        noise = np.sqrt(((result.fun[:count] ** 2).sum() + 1) / (count - 1)) * READING_SD
        result = least_squares(
            misfit, result.x, bounds=bounds, method="dogbox", max_nfev=MAX_EVALUATIONS, args=(noise,)
        )
    return (result.x if result.success else None), bool(result.active_mask.any())


def _add_site_fits(fit: Calibration, readings: Readings, national: Array, scatter: float) -> None:
    between_sd = np.sqrt(max(scatter**2 - READING_SD**2, READING_SD**2))
    ids, starts = np.unique(readings.site_id, return_index=True)
    failed, held = [], 0
    for site_id, rows in zip(ids, np.split(np.arange(len(readings.site_id)), starts[1:]), strict=False):
        departure, limited = _fit_site(readings.take(rows), national, between_sd)
        held += limited
        if departure is None:
            failed.append(site_id)
        else:
            fit.rows += [
                (f"site {n}", form.SITE_PREFIX + site_id, d) for n, d in zip(("k", "l0"), departure, strict=True)
            ]
    fit.notes.append(
        f"{len(ids) - len(failed):,} sites have a fit of their own; a limit on k or L0 held {held:,} of them."
    )
    if failed:
        fit.notes.append(
            f"The fit did not converge at {len(failed):,} sites, which keep the national values: "
            f"{', '.join(failed[:10])}."
        )


def calibrate(readings: Readings, tables: ParameterTables, by_site: bool = True) -> Calibration:
    prior = np.zeros(len(TERMS))
    prior[0] = np.log(tables.get("model_defaults", "landgem", "k_per_yr", "conventional").value)
    prior[L0_AT] = np.log(tables.get("model_defaults", "landgem", "l0_m3_per_t", "").value)
    fit = Calibration(sites=len(set(readings.site_id)))
    fold = form.fold_of(readings.site_id)
    training = {"national": readings} | {f"fold {n}": readings.take(fold != n) for n in range(form.FOLDS)}
    defaults = (
        f"The table holds the defaults (k {np.exp(prior[0]):.2g}, L0 {np.exp(prior[L0_AT]):.0f}), not a national fit."
    )
    fits: dict[str, Array] = {}
    if fit.sites < FEWEST_SITES:
        fit.notes.append(
            f"Too little metered data: {fit.sites} sites have a dated reading, "
            f"and a fit needs {FEWEST_SITES}. {defaults}"
        )
    else:
        fits = {scope: x for scope, rows in training.items() if (x := _fit_national(rows, prior)) is not None}
        fit.fitted = len(fits) == len(training)
        if not fit.fitted:
            fit.notes.append(
                f"The fit did not converge on a possible k and L0. Check the units of gas and waste. {defaults}"
            )

    scatter, held_out = DEFAULT_SCATTER, np.zeros(len(fold))
    for scope, rows in training.items():
        x, interval = prior, np.array([-1.2816, 1.2816]) * DEFAULT_SCATTER
        if fit.fitted:
            x = fits[scope]
            interval = np.quantile(-rows.residuals(*rows.national(x))[0], [0.1, 0.9])
            if scope != "national":
                theirs = fold == int(scope.split()[1])
                test = readings.take(theirs)
                held_out[theirs] = test.residuals(*test.national(x))[0]
        fit.rows += [(scope, *pair) for pair in zip((*TERMS, *form.INTERVAL_TERMS), (*x, *interval), strict=True)]
    if fit.fitted:
        scatter, national = _scatter(held_out), fits["national"]
        fit.notes += [
            f"Fitted to {len(fold):,} readings at {fit.sites:,} sites: k {np.exp(national[0]):.3g} per year and "
            f"L0 {np.exp(national[L0_AT]):.3g} m³/t at a site with 900 mm of rain and 13 °C.",
            f"Cross-validated by site: median absolute error {np.median(abs(np.expm1(held_out))):.1%}, "
            f"median ratio {np.exp(np.median(held_out)):.2f}.",
        ]
    if by_site and fit.sites > 0 and (fit.fitted or fit.sites < FEWEST_SITES):
        _add_site_fits(fit, readings, fits.get("national", prior), scatter)
    facts = {"format": form.FORMAT, "fitted": fit.fitted, "sites": fit.sites, "scatter": scatter}
    places = [("country", country, 1.0) for country in sorted(set(readings.country))]
    table = [*(("fit", *fact) for fact in facts.items()), *places, *fit.rows]
    fit.rows = [(scope, term, round(float(value), 5) + 0.0) for scope, term, value in table]
    return fit
