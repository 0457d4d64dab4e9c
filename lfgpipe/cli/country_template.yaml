# Run with:  lfgpipe run config.yaml        See what is read with:  lfgpipe check config.yaml
# As it stands, this is the IPCC's Tier 1 for $name. Replace its defaults with the country's own figures.
name: $country
country: "$country"

# national_waste.csv has a row for each year. An empty cell follows the other years, or else the default.
#   population            $population_source
#   waste_per_head_t      $per_head_source
#   landfilled_fraction   $landfilled_source
#   waste_t               the landfilled tonnes, where you know them; they replace those three
#   basis                 write `national` in each row whose three figures are your own; or `measured`,
#                         `estimated` or `projected`. An added column `source` goes into the annex.
#   managed_fraction, …   the shares of the site types. The IPCC gives no classes, so its landfills are
#                         uncategorised, and its open dumps are unmanaged and of unknown depth.
#   food_fraction, …      the composition. The default is the row "$area" of the 2006 Guidelines:
#                         $composition
#   oxidation_fraction    by default 0.1 at managed sites, and 0 at the others
#   ch4_flared_t, ch4_for_energy_t   the recovered methane in tonnes; by default there is none
# For sludge or industrial waste, add rows with `sludge` or `industrial` as their stream, and their waste_t.
national_waste: national_waste.csv

# As you learn of sites, list them. Their waste is taken off the national series, so nothing counts twice.
# sites: sites.csv

countries:
  "$country":
    climate_zones: $zones  # the share of the waste in each; here, that of the people in towns

years: [1950, 2050]
# report_year: 2022       # by default the last year with national figures, or else 2025
models: [$models]  # the report is about the first; `lfgpipe models` lists the others
gwp: AR5                  # global warming potential: an IPCC report (SAR, AR4, AR5, AR6) or a number
