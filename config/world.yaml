# Every country on the IPCC's defaults. Each figure is a starting point, and none is a country's inventory.
name: world
title: Methane from solid waste disposal in every country
national_waste: ipcc_world  # [ipcc_world, eurostat] downloads and uses the statistics of most of Europe
# official_totals: totals.csv  # with the columns country, year and ch4_emitted_t, to show beside each country
years: [1950, 2030]
models: [ipcc_2006, ipcc_2019]
gwp: AR5
