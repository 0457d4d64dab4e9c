"""The study of Peer et al. (1992) on any inventory: what predicts a site's metered methane?"""

from typing import Any

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from lfgpipe.core.arrays.frame import Array, Frame, ratio

FLOW, FLOW_PER_MASS = "ch4_m3_per_min", "ch4_m3_per_min_per_mt"
SIZES = ("mass_mt", "depth_m", "volume_m3", "wells")
CLIMATE = ("precipitation_mm", "temperature_c", "dewpoint_c")
# (response, predictors, intercept): the rows of their table 9
REGRESSIONS = (
    *((FLOW, (name,), intercept) for name in SIZES for intercept in (True, False)),
    *((FLOW, ("mass_mt", "depth_m"), intercept) for intercept in (True, False)),
    *((FLOW, ("mass_mt", name), intercept) for name in CLIMATE for intercept in (True, False)),
    *((FLOW_PER_MASS, (name,), True) for name in CLIMATE),
)

StudyRows = list[dict[str, Any]]


def correlations(sites: Frame) -> StudyRows:
    """Pearson's r and its two-sided p-value, for each response and each variable that three sites or more give."""
    rows = []
    for response in (FLOW, FLOW_PER_MASS):
        for name in (*SIZES, "area_ha", "mean_age_yr", *CLIMATE):
            both = np.array([sites.num(response), sites.num(name)])
            both = both[:, ~np.isnan(both).any(axis=0)]
            if (n := both.shape[1]) >= 3 and np.ptp(both, axis=1).all():
                r = np.corrcoef(both)[0, 1]
                p = 2 * stdtr(n - 2, -abs(r) * np.sqrt((n - 2) / max(1 - r**2, 1e-300)))
                rows.append({"response": response, "variable": name, "sites": n, "pearson_r": r, "p_value": p})
    return rows


def _least_squares(x: Array, y: Array, intercept: bool) -> tuple[Array, Array, float, float]:
    """Coefficients, their standard errors, R² and the model's p-value. Without an intercept R² is uncentred."""
    scale = abs(x).max(axis=0)
    inverse = np.linalg.pinv(x / scale)
    coefficients = inverse @ y / scale
    left, (n, terms) = ((y - x @ coefficients) ** 2).sum(), x.shape
    whole = ((y - y.mean() * intercept) ** 2).sum()
    errors = np.sqrt((inverse**2).sum(axis=1) * left / (n - terms)) / scale
    f = ratio((whole - left) / (terms - intercept), left / (n - terms), np.inf)
    return coefficients, errors, float(1 - ratio(left, whole, np.nan)), fdtrc(terms - intercept, n - terms, f)


def _design(sites: Frame, response: str, terms: tuple[str, ...]) -> tuple[Array, Array] | None:
    """The predictors on (site, term) and the response, at sites with complete data. None if the fit is singular."""
    x = np.array([np.ones(len(sites)) if term == "intercept" else sites.num(term) for term in terms]).T
    y = sites.num(response)
    usable = ~np.isnan(x).any(axis=1) & ~np.isnan(y)
    x, y = x[usable], y[usable]
    if len(y) <= len(terms) or not x.any(axis=0).all():
        return None
    return (x, y) if np.linalg.matrix_rank(x / abs(x).max(axis=0)) == len(terms) else None


def _inference(coefficient: float, error: float, freedom: int) -> dict[str, float]:
    """A coefficient with its 95% interval and two-sided p-value, by Student's t."""
    half = stdtrit(freedom, 0.975) * error
    p_value = 2 * stdtr(freedom, -ratio(abs(coefficient), error, np.inf))
    return {"coefficient": coefficient, "low_95": coefficient - half, "high_95": coefficient + half, "p_value": p_value}


def regressions(sites: Frame) -> tuple[StudyRows, Array]:
    """A row for each term of each regression that can be fitted, and each site's m³ CH4/min from its mass alone."""
    rows, by_mass = [], np.full(len(sites), np.nan)
    for response, predictors, intercept in REGRESSIONS:
        terms = ("intercept", *predictors) if intercept else predictors
        if (design := _design(sites, response, terms)) is None:
            continue
        x, y = design
        coefficients, errors, r_squared, model_p = _least_squares(x, y, intercept)
        if (response, terms) == (FLOW, ("mass_mt",)):
            by_mass = sites.num("mass_mt") * coefficients[0]
        form = {"response": response, "predictors": " + ".join(predictors), "intercept": intercept}
        quality = {"r_squared": r_squared, "model_p_value": model_p, "sites": len(y)}
        for term, coefficient, error in zip(terms, coefficients, errors, strict=True):
            rows.append(form | {"term": term} | _inference(coefficient, error, len(y) - len(terms)) | quality)
    return rows, by_mass
