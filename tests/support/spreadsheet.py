"""The IPCC's Waste Model, written out from equations 3.1 to 3.6 of the 2006 Guidelines, volume 5."""

from math import exp

import pandas as pd

DOC = {"food": 0.15, "garden": 0.2, "paper": 0.4, "wood": 0.43, "textiles": 0.24, "sludge": 0.05, "industrial": 0.15}
# Table 3.3, in the order of DOC
RATES = {
    "temperate_dry": (0.06, 0.05, 0.04, 0.02, 0.04, 0.06, 0.05),
    "temperate_wet": (0.185, 0.1, 0.06, 0.03, 0.06, 0.185, 0.09),
    "tropical_dry": (0.085, 0.065, 0.045, 0.025, 0.045, 0.085, 0.065),
    "tropical_wet": (0.4, 0.17, 0.07, 0.035, 0.07, 0.4, 0.17),
}
MCF = {
    "managed": 1,
    "semi_aerobic": 0.5,
    "semi_aerobic_poor": 0.7,
    "active_aeration": 0.4,
    "active_aeration_poor": 0.7,
    "unmanaged_deep": 0.8,
    "unmanaged_shallow": 0.4,
    "uncategorised": 0.6,
}


def generated(tonnes, mcf, zone):
    """Methane by year and waste type, from a table of tonnes by year and waste type."""
    gas = pd.DataFrame(0.0, tonnes.index, tonnes.columns)
    for name in tonnes:
        k, stock = dict(zip(DOC, RATES[zone], strict=True))[name], 0.0
        for year, deposited in (tonnes[name] * DOC[name] * 0.5 * mcf).items():
            gas.loc[year, name] = stock * (1 - exp(-k)) * 0.5 * 16 / 12
            stock = stock * exp(-k) + deposited
    return gas
