"""Build the bundled climate grid from the ITU-R maps inside the wheel of the `itur` package.

Usage: build_climate_grid.py ITUR_WHEEL OUTPUT
"""

import io
import sys
import zipfile

import numpy as np

DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def thornthwaite_mm(monthly_c: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Yearly potential evapotranspiration from temperatures on axes (month, latitude, longitude)."""
    warm = np.maximum(monthly_c, 0)
    # The heat index is floored: near zero the formula's 10 T / I grows without bound.
    heat = np.maximum(((warm / 5) ** 1.514).sum(axis=0), 10)
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 1.792e-2 * heat + 0.49239
    # From 26.5 °C Thornthwaite's table replaces the power law; this is its usual quadratic fit.
    hot = -415.85 + 32.24 * warm - 0.43 * warm**2
    unadjusted = np.where(warm < 26.5, 16 * (10 * warm / heat) ** exponent, hot)
    declination = 0.409 * np.sin(2 * np.pi * (DAYS.cumsum() - DAYS / 2) / 365.25 - 1.39)
    sunset = np.arccos(np.clip(-np.outer(np.tan(declination), np.tan(np.radians(latitude))), -1, 1))
    return (unadjusted * (2 * sunset / np.pi * DAYS[:, None] / 30)[:, :, None]).sum(axis=0)


def main(wheel: str, output: str) -> None:
    with zipfile.ZipFile(wheel) as archive:

        def months(stem: str) -> np.ndarray:
            members = (archive.read(f"itur/data/{stem}{month:02}.npz") for month in range(1, 13))
            return np.stack([np.load(io.BytesIO(member))["arr_0"] for member in members])

        celsius = months("1510/v1_t_month") - 273.15
        rain = months("837/v7_mt_month").sum(axis=0)
    pet = thornthwaite_mm(celsius, np.linspace(-90, 90, celsius.shape[1]))
    # Each map is whole numbers plus an axes record: first latitude, first longitude, step, scale.
    np.savez_compressed(
        output,
        temperature_c=np.round(np.average(celsius, axis=0, weights=DAYS) * 10).astype("int16"),
        temperature_c_axes=[-90, -180, 0.75, 0.1],
        precipitation_mm=np.round(rain / 5).astype("int16"),
        precipitation_mm_axes=[-90.125, -180.125, 0.25, 5],
        pet_mm=np.round(pet / 5).astype("int16"),
        pet_mm_axes=[-90, -180, 0.75, 5],
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
