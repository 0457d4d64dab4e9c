# Municipal landfills of the United States, from EPA's LMOP database.
name: us
title: Methane from US municipal landfills
country: USA
sites: https://www.epa.gov/system/files/documents/2024-09/landfilllmopdata.xlsx
projects: with_download  # EPA's project file dates gas collection; --sites FILE downloads neither file
official_totals: ../data/official/us.csv
years: [1950, 2050]
report_year: 2022
models:
  - ghgrp_hh8  # the headline: most US operators report by this equation, which works back from the meter
  - {id: ghgrp_hh1, beside_headline: true}  # the rule's equation from the waste
  - all
  - calibrated
gwp: AR5
stand_ins: true  # the country's waste goes on when its listed sites close
ipcc_collection_efficiency: 0.75  # EPA's default for US systems, in place of the IPCC's 20%

# An illustration, not a forecast.
scenarios:
  capture_and_divert:
    models: headline
    measures:
      - {kind: collection, from_year: 2027, efficiency: 0.75, where: {waste_in_place_t: {min: 1000000}}}
      - {kind: diversion, from_year: 2027, full_year: 2035, fraction: 0.5, components: [food, garden]}
      - {kind: cover, from_year: 2030, oxidation_fraction: 0.25, where: {status: closed}}
