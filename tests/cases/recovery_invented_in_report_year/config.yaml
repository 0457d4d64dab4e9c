country: PER
national_waste: national.csv
models: [ipcc_2006]
defaults: {climate_zone: temperate_dry}
uncertainty: false
report: false
exports: false
