# Run with:  lfgpipe run config.yaml        See what is read with:  lfgpipe check config.yaml
# Only `sites` is needed. Paths are relative to this file. The template's sites are made up.
name: inventory
country: MEX              # the three-letter code, for sites that name no country

sites: sites.csv          # a row for each landfill: an id and some tonnage are enough
waste: waste.csv          # optional: tonnes by site and year
gas: gas.csv              # optional: metered gas by site and year
projects: projects.csv    # optional: the projects that use or flare the gas, with their years
# To work in Excel instead, write inventory.xlsx on all four lines.

years: [1980, 2050]       # the first and last year of the results; older waste still counts
report_year: 2022         # the year that the summary is for
models: [ipcc_2006, all]  # the report is about the first; `lfgpipe models` lists them
gwp: AR5                  # global warming potential: an IPCC report (SAR, AR4, AR5, AR6) or a number

# Values for the sites that have none of their own:
# defaults: {site_type: managed, growth_per_yr: 0.02}

# If your file has other headers or units, remove the # from these lines and edit them:
# read:
#   sites:
#     columns:
#       site_id: Clave
#       annual_waste_t: {column: Recibido, unit: kg/day}

# To see what a policy would avoid, add a scenario:
# scenarios:
#   capture:
#     measures:
#       - {kind: collection, from_year: 2030, efficiency: 0.7, where: {site_type: managed}}
