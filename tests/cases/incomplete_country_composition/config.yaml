# Northern Europe's composition of 2019 stands in for Latvia's, with the DOCf of 2006.
name: incomplete_country_composition
country: LVA
models: [{id: ipcc_2019, parameters: {docf: 0.5}}]
uncertainty: false
report: false
exports: false
defaults: {temperature_c: 12, precipitation_mm: 900, pet_mm: 700}
sites: sites.csv
