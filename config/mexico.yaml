# Mexico under its own model. Pass the list with --sites. The manual's page "National lists" says where to get one.
name: mexico
title: Methane from Mexico's disposal sites
country: MEX
sites:  # left empty, so that a run with no list stops
official_totals: ../data/official/mexico.csv
years: [1990, 2050]
models: [mexico_v2, all]
gwp: AR5
stand_ins: true  # the country's waste goes on when its listed sites close
strict: false  # a published list: a faulty site is left out and reported

assumptions:
  years_open: 25  # the list has no opening years; this is our assumption, and the total depends on it

# An illustration, not a forecast. Upgrading a dump makes more methane, so it comes with collection.
scenarios:
  upgrade_large_sites:
    models: headline
    measures:
      - {kind: upgrade, from_year: 2028, where: {annual_waste_t: {min: 50000}}}
      - {kind: collection, from_year: 2028, efficiency: 0.6, where: {annual_waste_t: {min: 50000}}}
      - {kind: diversion, from_year: 2028, full_year: 2040, fraction: 0.3, components: [food, garden]}
