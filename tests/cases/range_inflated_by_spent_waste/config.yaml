national_waste: national_waste.csv
models: [ipcc_2006]
years: [2010, 2025]
report_year: 2020
defaults: {climate_zone: tropical_wet, food_fraction: 0.7, paper_fraction: 0.02}
uncertainty: {draws: 500}
report: false
exports: false
