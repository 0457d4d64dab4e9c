# Run with:  lfgpipe run config.yaml        See what is read with:  lfgpipe check config.yaml
# Only `sites` is needed. Paths are relative to this file. The template's sites are made up.
name: inventory
country: MEX              # ISO3, for sites that name none

sites: sites.csv          # a row for each landfill: an id and some tonnage are enough
waste: waste.csv          # optional: tonnes by site and year
gas: gas.csv              # optional: metered gas by site and year
projects: projects.csv    # optional: the projects that use or flare the gas, with their years
# To work in the workbook instead, write inventory.xlsx on all four lines.

years: [1980, 2050]       # the reported years; older waste still counts
report_year: 2022         # the year of the summary
models: [ipcc_2006, all]  # the first is the headline; `lfgpipe models` lists them
gwp: AR5                  # SAR, AR4, AR5, AR6, or a number

# Values for the sites that have none of their own:
# defaults: {site_type: managed, growth_per_yr: 0.02}

# A file with other headers or units:
# read:
#   sites:
#     columns:
#       site_id: Clave
#       annual_waste_t: {column: Recibido, unit: kg/day}

# A scenario beside the baseline:
# scenarios:
#   capture:
#     measures:
#       - {kind: collection, from_year: 2030, efficiency: 0.7, where: {site_type: managed}}
