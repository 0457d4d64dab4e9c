# The bundled example: the 21 metered US landfills of Peer et al. (1992), EPA-600/R-92-037.
name: example
title: Methane from 21 US landfills
country: USA
sites: ../data/example/sites.csv
gas: ../data/example/gas.csv
years: [1950, 2050]
report_year: 1991  # by then every site has its reading
models: all
gwp: AR5
# The study does not say when these sites began to collect gas. Spread each start from 1975 to its first reading.
defaults: {has_collection: yes}
assumptions: {collection_earliest_year: 1975}
