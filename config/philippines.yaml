# The Philippines under its own model. Pass the list with --sites. The manual's page "National lists" says where to get one.
name: philippines
title: Methane from Philippine disposal sites
country: PHL
sites:  # left empty, so that a run with no list stops
years: [1990, 2050]
models: [philippines, all]
gwp: AR5
stand_ins: true  # the country's waste goes on when its listed sites close
strict: false  # a published list: a faulty site is left out and reported

defaults:
  between_records: hold  # as in step 18 of the manual

assumptions:
  years_open: 25  # the list has no opening years; this is our assumption, and the total depends on it
