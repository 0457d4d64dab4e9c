sites: sites.csv
national_waste: national_waste.csv
models: [ipcc_2006]
years: [2010, 2025]
report_year: 2020
defaults: {climate_zone: temperate_wet, food_fraction: 0.5, paper_fraction: 0.2}
uncertainty: {draws: 500}
report: false
exports: false
