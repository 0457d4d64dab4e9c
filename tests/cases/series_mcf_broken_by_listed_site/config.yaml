country: ITA
sites: sites.csv
national_waste: national_waste.csv
models: [ipcc_2006]
years: [1990, 2040]
report_year: 2020
defaults: {climate_zone: temperate_wet, food_fraction: 0.5, paper_fraction: 0.2}
uncertainty: false
report: false
exports: false
