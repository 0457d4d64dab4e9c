"""The words that the bundled data's licences require."""

REQUIRED_WORDS = (
    "Contains modified Copernicus Climate Change Service information",
    "Neither the European Commission nor ECMWF is responsible",
    "GeoNames",
    "World Population Prospects",
    "World Bank",
    "https://creativecommons.org/licenses/by/4.0/",
    "https://creativecommons.org/licenses/by/3.0/igo/",
    "Changes: ",
)
