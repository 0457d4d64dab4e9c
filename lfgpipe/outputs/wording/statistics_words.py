"""Pointing a run on the IPCC's defaults to the statistics that cover its country."""

# The countries with several years of landfilled waste in Eurostat's table of 2026, or else in the OECD's of 2020
_EUROSTAT = (
    "ALB AUT BEL BGR BIH CHE CYP CZE DEU DNK ESP EST FIN FRA GRC HRV HUN IRL ISL ITA LTU LUX LVA MKD MLT MNE NLD NOR "
    "POL PRT ROU SRB SVK SVN SWE TUR XKX"
)
_OECD = "AUS BRA CAN CHL CHN COL CRI GBR ISR JPN KOR MEX NZL USA"


def statistics_pointer(country: str | None) -> str:
    """Empty for a country that neither office covers."""
    if country in _EUROSTAT.split():
        return "Eurostat publishes this country's landfilled waste. `--set national_waste=eurostat` downloads it."
    if country in _OECD.split():
        return (
            "The OECD publishes this country's landfilled waste. Export its table of municipal waste from "
            "data-explorer.oecd.org as CSV, and add `--set national_waste=FILE`."
        )
    return ""
