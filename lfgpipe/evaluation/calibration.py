"""Fitting k and L0 to metered gas: nationally, then site by site, shrunk toward the national fit."""

import csv
import hashlib
import io
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.text.names import counted
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.evaluation.trait_selection import Tangent, choose_terms
from lfgpipe.models.fit import FOLDS, FORMAT, INTERVAL_TERMS, SITE_PREFIX, Fit, Priors, fold_of

FEWEST_SITES = 10
MAX_EVALUATIONS = 200
_OLDEST_WASTE_YR = 400  # the span of the years that an input can name
_SD_PER_MEDIAN_DEVIATION = 1.4826  # of a normal distribution
_Z_90 = 1.2816  # the normal distribution's 90th percentile
_ROBUST_SCALE = 0.5  # the weighted error from which the loss grows linearly
_LEAST_SCATTER = 0.05  # keeps the weights finite where the readings fit exactly
_MOST_SITES_NAMED = 20
_FEWEST_FOR_OWN_NOISE = 4  # readings


@dataclass
class Readings:
    """The dated readings above zero. The last axis of every field is the reading."""

    site_id: Array
    country: Array
    waste_t: Array  # (age − 1, reading): the tonnes deposited in each year before the reading
    log_yield: Array  # log(metered m³ CH4/yr ÷ assumed collection efficiency)
    k_traits: Array  # (term, reading)
    l0_traits: Array

    def take(self, which: Array) -> "Readings":
        """The readings selected by a mask or by indices."""
        return Readings(*(getattr(self, name)[..., which] for name in self.__dataclass_fields__))

    def residuals(self, log_k: Array, log_l0: Array) -> tuple[Array, Array]:
        """log(predicted ÷ metered) and its derivative by log k, for each reading. k is in 1/yr, and L0 in m³ CH4/t."""
        k, ages = np.exp(np.clip(log_k, -12, 1)), np.arange(len(self.waste_t))[:, None]
        left = self.waste_t * np.exp(-k * ages)
        stock = left.sum(axis=0) + 1e-300
        slope = k / np.expm1(k) - k * (left * ages).sum(axis=0) / stock
        return log_l0 + np.log(stock * -np.expm1(-k)) - self.log_yield, slope

    def national(self, coefficients: Array) -> tuple[Array, Array]:
        """log k and log L0 at each reading. The coefficients are those of k's terms, then those of L0's."""
        of_k, of_l0 = np.split(coefficients[:, None], [len(self.k_traits)])
        return (self.k_traits * of_k).sum(axis=0), (self.l0_traits * of_l0).sum(axis=0)

    def errors(self, coefficients: Array) -> Array:
        """log(predicted ÷ metered) by national coefficients."""
        return self.residuals(*self.national(coefficients))[0]

    def slopes(self, coefficients: Array) -> Array:
        """(term, reading): the derivative of each error by each coefficient."""
        _, by_log_k = self.residuals(*self.national(coefficients))
        return np.vstack([self.k_traits * by_log_k, self.l0_traits])

    def with_terms(self, kept: Array) -> "Readings":
        """The readings with only the traits that `kept`, a mask over the coefficients, selects."""
        of_k, of_l0 = np.split(kept, [len(self.k_traits)])
        return replace(self, k_traits=self.k_traits[of_k], l0_traits=self.l0_traits[of_l0])


@dataclass
class Calibration:
    """The rows (scope, term, value) of a calibration table, and notes for the user."""

    prior_name: str
    rows: list[tuple[str, str, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fitted: bool = False
    sites: int = 0

    @property
    def version(self) -> str:
        """A short digest of the rows."""
        return hashlib.sha256(repr(self.rows).encode()).hexdigest()[:8]

    def csv(self) -> str:
        """The table as the text of a file."""
        basis = f"fitted to {self.sites:,} metered sites" if self.fitted else f"not fitted: {self.prior_name}"
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["scope", "term", "value", "source"])
        writer.writerows([*row, f"calibration {self.version}, {basis}"] for row in self.rows)
        return text.getvalue()


def _readings_of_block(run: ModelRun, form: Fit, system_terms: bool) -> tuple[Array, ...]:
    """The fields of Readings."""
    block, systems = run.block, run.block.systems
    row, site = systems.at
    deposit_row = row - 1 - np.arange(_OLDEST_WASTE_YR)[:, None]
    waste_t = np.where(deposit_row >= 0, block.waste_t[np.maximum(deposit_row, 0), site], 0)
    recovered_t_per_m3 = run.inputs.efficiency.if_running[systems.at] * run.by_site.t_per_m3
    usable = systems.dated & (systems.metered_t > 0) & (recovered_t_per_m3 > 0) & waste_t.any(axis=0)
    site, log_yield = site[usable], np.log(systems.rate_t[usable] / recovered_t_per_m3[usable])

    traits = form.traits(block.sites)
    if not system_terms:
        traits |= {term: np.zeros(len(block.sites)) for term in form.system_terms}
    k_traits, l0_traits = (np.array([traits[term][site] for term in terms]) for terms in (form.k_terms, form.l0_terms))
    site_id, country = (block.sites.text(name)[site] for name in ("site_id", "country"))
    return site_id, country, waste_t[:, usable], log_yield, k_traits, l0_traits


def gather(runs: Iterable[ModelRun], form: Fit, system_terms: bool = True) -> Readings:
    """Collect the usable readings, sorted by site id.

    Args:
        runs: Each block's run of the fitted model, which supplies the assumed collection efficiency.
        form: The model's terms and traits.
        system_terms: Whether to keep the traits that describe the gas system.
    """
    blocks = [_readings_of_block(run, form, system_terms) for run in runs]
    readings = Readings(*(np.concatenate(arrays, axis=-1) for arrays in zip(*blocks, strict=True)))
    readings.waste_t = readings.waste_t[: np.flatnonzero(readings.waste_t.any(axis=1)).max(initial=0) + 1]
    return readings.take(np.argsort(readings.site_id, kind="stable"))


def _scatter(errors: Array) -> float:
    """A robust standard deviation, from the median absolute deviation."""
    return max(_SD_PER_MEDIAN_DEVIATION * float(np.median(abs(errors - np.median(errors)))), _LEAST_SCATTER)


def _intercepts(form: Fit) -> list[int]:
    """The indices of the intercepts of log k and log L0 among the coefficients."""
    return [0, len(form.k_terms)]


def _prior_coefficients(form: Fit, priors: Priors) -> tuple[Array, Array]:
    """The mean and the standard deviation of each coefficient."""
    mean, sd = np.zeros(len(form.terms)), np.full(len(form.terms), priors.trait_sd)
    mean[_intercepts(form)] = np.log(priors.k_per_yr), np.log(priors.l0_m3_per_t)
    sd[_intercepts(form)] = priors.k_sd, priors.l0_sd
    return mean, sd


def _weights(readings: Readings, scatter: float) -> Array:
    """1 ÷ the standard deviation of each log error, widened so that each site counts once."""
    _, site, counts = np.unique(readings.site_id, return_inverse=True, return_counts=True)
    return 1 / scatter / np.sqrt(counts[site])


def _solve(readings: Readings, start: Array, weight: Array, prior: Array, prior_sd: Array) -> OptimizeResult:
    """A robust fit of the logarithms."""

    def misfit(x: Array) -> Array:
        return np.concatenate([readings.errors(x) * weight, (x - prior) / prior_sd])

    def jacobian(x: Array) -> Array:
        return np.vstack([(readings.slopes(x) * weight).T, np.diag(1 / prior_sd)])

    return least_squares(misfit, start, jacobian, loss="soft_l1", f_scale=_ROBUST_SCALE, max_nfev=MAX_EVALUATIONS)


def _fit_national(readings: Readings, form: Fit, priors: Priors) -> Array | None:
    """The coefficients, with traits selected on these readings alone and 0 for the others. None if the fit fails."""
    prior, prior_sd = _prior_coefficients(form, priors)
    with_all = _solve(readings, prior, _weights(readings, priors.scatter_sd), prior, prior_sd).x

    # From here on the readings are weighed against the prior by the scatter that the first pass found.
    errors, slopes = readings.errors(with_all), readings.slopes(with_all)
    weight = _weights(readings, _scatter(errors))
    offset = errors - ((with_all - prior)[:, None] * slopes).sum(axis=0)
    tangent = Tangent(offset, slopes, errors, weight, prior_sd, fold_of(readings.site_id), _ROBUST_SCALE)
    kept = choose_terms(tangent, always=_intercepts(form))

    result = _solve(readings.with_terms(kept), with_all[kept], weight, prior[kept], prior_sd[kept])
    x = np.zeros(len(kept))
    x[kept] = result.x
    typical = x[_intercepts(form)]
    is_possible = ((typical > np.log(priors.lowest)) & (typical < np.log(priors.highest))).all()
    return x if result.success and is_possible else None


def _fit_site(site_readings: Readings, national: Array, between_sd: float, priors: Priors) -> tuple[Array | None, bool]:
    """The site's departures in (log k, log L0), or None if the fit fails; and whether a bound was reached."""
    log_k, log_l0 = site_readings.national(national)
    count, prior_sd = len(site_readings.site_id), np.array([priors.site_k_sd, between_sd])
    limit, centre = np.log(priors.one_reading_factor) * np.sqrt(count), np.array([log_k[0], log_l0[0]])
    down = np.clip(np.log(priors.lowest) - centre, -limit, -1e-9)
    up = np.clip(np.log(priors.highest) - centre, 1e-9, limit)

    def misfit(x: Array, noise: float) -> Array:
        return np.concatenate([site_readings.residuals(log_k + x[0], log_l0 + x[1])[0] / noise, x / prior_sd])

    def solve(start: Array, noise: float) -> OptimizeResult:
        return least_squares(misfit, start, bounds=(down, up), method="dogbox", max_nfev=MAX_EVALUATIONS, args=(noise,))

    result = solve(np.zeros(2), priors.reading_sd)
    if count >= _FEWEST_FOR_OWN_NOISE:
        # Estimate the noise from the site's series. The prior noise counts as one more reading.
        result = solve(result.x, np.sqrt(((result.fun[:count] ** 2).sum() + 1) / (count - 1)) * priors.reading_sd)
    return (result.x if result.success else None), bool(result.active_mask.any())


def _add_site_fits(fit: Calibration, readings: Readings, national: Array, scatter: float, priors: Priors) -> None:
    between_sd = np.sqrt(max(scatter**2 - priors.reading_sd**2, priors.reading_sd**2))
    ids, starts = np.unique(readings.site_id, return_index=True)
    failed, fitted, held = [], [], 0
    for site_id, rows in zip(ids, np.split(np.arange(len(readings.site_id)), starts[1:]), strict=False):
        site_readings = readings.take(rows)
        departure, limited = _fit_site(site_readings, national, between_sd, priors)
        held += limited
        if departure is None:
            failed.append(site_id)
        else:
            key = SITE_PREFIX + site_id
            fit.rows += [("site k", key, departure[0]), ("site l0", key, departure[1])]
            log_k, log_l0 = site_readings.national(national)
            k, l0 = np.exp(log_k[0] + departure[0]), np.exp(log_l0[0] + departure[1])
            fitted.append(f"  Site {site_id}: k {k:.3g} per year, L0 {l0:.3g} m³/t")
    fit.notes.append(
        f"Sites with a fit of their own: {len(ids) - len(failed):,}. At {held:,} of them, k or L0 reached its limit."
    )
    if len(fitted) <= _MOST_SITES_NAMED:
        fit.notes += fitted
    if failed:
        fit.notes.append(
            f"The fit did not converge at {len(failed):,} sites, which keep the national values: "
            f"{', '.join(failed[:10])}."
        )


def _training_sets(readings: Readings) -> dict[str, Readings]:
    """Scope → the readings that its coefficients are fitted to."""
    fold = fold_of(readings.site_id)
    return {"national": readings} | {f"fold {n}": readings.take(fold != n) for n in range(FOLDS)}


def _fit_scopes(training: dict[str, Readings], form: Fit, priors: Priors) -> dict[str, Array]:
    """Scope → its coefficients. Empty unless every scope can be fitted."""
    fits = {scope: x for scope, rows in training.items() if (x := _fit_national(rows, form, priors)) is not None}
    return fits if len(fits) == len(training) else {}


def _held_out_errors(readings: Readings, fits: dict[str, Array]) -> Array:
    """log(predicted ÷ metered) at each reading, by the coefficients of the fold that excludes its site."""
    fold, errors = fold_of(readings.site_id), np.zeros(len(readings.site_id))
    for n in range(FOLDS):
        errors[fold == n] = readings.take(fold == n).errors(fits[f"fold {n}"])
    return errors


def _scope_rows(scope: str, form: Fit, coefficients: Array, interval_80: Array) -> list[tuple[str, str, float]]:
    terms, values = (*form.terms, *INTERVAL_TERMS), (*coefficients, *interval_80)
    return [(scope, term, value) for term, value in zip(terms, values, strict=True)]


def _add_fitted(fit: Calibration, training: dict[str, Readings], fits: dict[str, Array], form: Fit) -> float:
    """Add the coefficients of each scope. Returns the scatter of the held-out log errors."""
    for scope, rows in training.items():
        fit.rows += _scope_rows(scope, form, fits[scope], np.quantile(-rows.errors(fits[scope]), [0.1, 0.9]))
    errors = _held_out_errors(training["national"], fits)
    k, l0 = np.exp(fits["national"][_intercepts(form)])
    traits = np.delete(np.array(form.terms), _intercepts(form))
    chosen = traits[np.delete(fits["national"], _intercepts(form)) != 0]
    fit.notes += [
        f"Fitted to {len(errors):,} readings at {fit.sites:,} sites: k {k:.3g} per year and "
        f"L0 {l0:.3g} m³/t at {form.typical_site}.",
        f"Site properties that the fit uses: {', '.join(chosen) or 'none'}.",
        f"Cross-validated on sites left out of the fit: median absolute error {np.median(abs(np.expm1(errors))):.1%}, "
        f"median ratio {np.exp(np.median(errors)):.2f}.",
    ]
    return _scatter(errors)


def _add_unfitted(fit: Calibration, scopes: Iterable[str], form: Fit, priors: Priors) -> None:
    """Add the prior as the coefficients of each scope, with a note on why there is no fit."""
    prior, _ = _prior_coefficients(form, priors)
    for scope in scopes:
        fit.rows += _scope_rows(scope, form, prior, np.array([-_Z_90, _Z_90]) * priors.scatter_sd)
    if fit.sites < FEWEST_SITES:
        metered = counted(fit.sites, "site")
        reason = f"Too little metered data: {metered} with dated readings. A national fit needs {FEWEST_SITES}."
    else:
        reason = "The fit did not converge on a possible k and L0. Check the units of gas and waste."
    defaults = f"k {priors.k_per_yr:.2g}, L0 {priors.l0_m3_per_t:.0f}"
    fit.notes.append(f"{reason} In its place, each site starts from the defaults ({defaults}).")


def calibrate(readings: Readings, form: Fit, tables: ParameterTables, by_site: bool = True) -> Calibration:
    """Fit the national coefficients of log k (1/yr) and log L0 (m³ CH4/t), and cross-validate them by site.

    Args:
        readings: The result of `gather`.
        form: The model's terms and priors.
        tables: The parameter tables that hold the priors.
        by_site: Whether to fit each site's departure from the national values too.

    Returns:
        The calibration table. It holds the priors if there are too few sites or the fit fails.
    """
    priors, training = form.priors(tables), _training_sets(readings)
    sites = len(set(readings.site_id))
    fits = _fit_scopes(training, form, priors) if sites >= FEWEST_SITES else {}
    fit = Calibration(priors.name, fitted=bool(fits), sites=sites)
    if fits:
        national, scatter = fits["national"], _add_fitted(fit, training, fits, form)
    else:
        national, scatter = _prior_coefficients(form, priors)[0], priors.scatter_sd
        _add_unfitted(fit, training, form, priors)
    # If enough readings gave no national fit, they are suspect, and are not fitted by site either.
    if by_site and (fit.fitted or 0 < sites < FEWEST_SITES):
        _add_site_fits(fit, readings, national, scatter, priors)

    facts = {"format": FORMAT, "fitted": fit.fitted, "sites": sites, "scatter": scatter}
    places = [("country", country, 1.0) for country in sorted(set(readings.country))]
    table = [*(("fit", *fact) for fact in facts.items()), *places, *fit.rows]
    fit.rows = [(scope, term, round(float(value), 5) + 0.0) for scope, term, value in table]
    return fit
