"""The registry of column names, so that a misspelt name is an error and not an empty column."""

from lfgpipe.core.columns import INPUTS
from lfgpipe.core.errors import suggestion

# The columns that the pipeline adds to the inputs → what each holds
DERIVED = {
    # Sites and cells
    "kind": "`site` for a listed site, `remainder` for unlisted waste, `stand_in` or `reporter`",
    "is_listed": "Whether the row is of the user's list of sites",
    "series_type": "For a remainder, the site type that it has in its national series",
    "history_origin": "The origin of all the years of a history that lfgpipe made, as in `waste_history`",
    "series_recovery_year": "The last year in which a national series states the recovery of the site's place",
    "has_projected_recovery": "Whether projected rows of a national series state the recovery of the site's place",
    "collection_unknown": "Whether the row has no data on gas collection, inside a series that states recovery",
    "mcf_in_series": "Whether the row lies inside a national series that states the methane correction factor",
    **{
        f"own_{name}_year": f"The first year in which the unit's own records give its {name}"
        for name in ("mcf", "composition")
    },
    "included": "Whether the site is modelled",
    "file": "The input file that the row came from",
    "row": "The row's number in that file",
    "added_rows": "The numbers of the rows that `sum_rows` added up to this one",
    "other_rows": "In a list with several rows for a site: ` COLUMN=ROW` for each value that another row gave",
    "category": "The IPCC's category, from the site type and the depth",
    "list_year": "The year of undated figures in the row's country",
    "last_dated_year": "The last year for which the waste is on record",
    "past_growth_per_yr": "The growth by which the waste is cast back",
    "first_record": "`survey` or `opening`: what the first yearly record was taken as, where the opening depends on it",
    "fills_up": "Whether the site closes on reaching its design capacity",
    "open_year_spread_yr": "The years by which an assumed opening may be earlier or later",
    "close_year_spread_yr": "The same for an assumed closure",
    "collection_start_latest_year": "The last year in which collection may have started, where that is not known",
    "last_year_without_collection": "The year of the newest older edition that shows no gas system",
    "first_year_with_collection": "The year of the first older edition since then that shows one",
    "depth_ruled_out": "Whether the answer to `deep` kept the config's depth out",
    "composition_2006": "The areas whose default composition of 2006 applies",
    "mexico_composition": "The Mexican states whose default composition applies",
    "site_depth_m": "The depth of the whole site, on each of its parts",
    "site_size_t": "The waste on record of the whole site, on each of its parts",
    **{f"{edge}_project_year": f"The {edge} year in which a project is known to run" for edge in ("first", "last")},
    "flared_year": "The year that `flared_fraction` describes",
    # Projects
    **{f"{edge}_year": f"The {edge} year in which the project may have run" for edge in ("earliest", "latest")},
    "ch4_to_project_t": "An energy project's flow as methane a year",
    "ch4_flow_t": "The flow of a project of any use, as methane a year",
    **{f"flow_{edge}_year": f"The {edge} of the years in which that flow certainly ran" for edge in ("start", "end")},
    "flow_year": "The year that the flow describes",
    # A national series
    "file_number": "The place of the row's file among several",
    "is_gap": "Whether the row says that its figures are not available",
    "is_bundled": "Whether the row is of the IPCC's defaults, and from no file",
    "is_statistic": "Whether the row is from the statistics of Eurostat or the OECD, which state their unit",
    "is_submitted": "Whether the row is from a submission to the UNFCCC, which starts long after the waste does",
    "is_total": "Whether a row with no site type holds all the types, in a series that also has rows by type",
    "is_part": "Whether the row is a stream's or a region's share of a total that the series states",
    "covers_other_streams": "Whether the row is the municipal part of a total, with the streams that have no rows",
    "last_inventory_year": "In a projected row, the last year that no such row changes",
    "names_no_stream": "Whether a projected row's `stream` was empty",
    "is_part_of_region": "Whether the row is a share of a region's total, by its country's streams",
    # Yearly waste
    "kept_fraction": "The share of a site's extrapolated waste that fits into the national series",
    # The years of a series
    "series_t": "The waste of one stream of a country or region",
    "series_origin": "The index of the year's origin, as in `waste_history`",
    **{f"{basis}_fraction": f"The share of the year's figure that is {basis}" for basis in ("measured", "estimated")},
    "gap_yr": "The years to the nearest record, between two records",
    # The shares of a national recovery, for a group of sites under one model
    **{
        f"{name}_factor": "The use of one capacity for recovery"
        for name in ("evidence", "systems", "others", "headroom", "without_gas")
    },
    "pool_fraction": "The recovered share of the gas at the country's sites of one category that can take recovery",
    "use_shift": "The share of the gas with a derived use that is not flared but used or, if negative, the reverse",
    "for_energy_fraction": "The share that is used for energy, of the recovery whose use no site states",
    "oxidation_shift": "What a remainder adds to the series' oxidation, to make up the national mean",
    # Yearly gas
    "ch4_recovered_t": "The metered methane of the year",
    "running_fraction": "The share of the year in which the system ran",
    "operating_fraction": "The share of that time in which gas flowed",
    "first_day": "The first day of the year that a reading is for, with 1 January as day 0",
    "readings": "The number of the site's own readings in the year",
    "dated": "Whether the reading came with its year",
    # Stand-ins
    "peer_waste_in_place_t": "The mean waste in place of the open sites that a stand-in is like",
    "peer_annual_waste_t": "The mean yearly waste of those open sites",
    "generation_factor": "The factor by which meters and reports scale the peers' modelled generation",
    "model": "The label of the model that this holds for",
    "scenario": "The scenario in which a stand-in takes this waste",
    # Reported emissions
    "ch4_reported_t": "The site's part of a report, which several sites may share",
    "is_latest_report": "Whether the report is of the file's last year",
    # A file of Climate TRACE, while it is read
    "gas": "The gas that a row's emission is of",
    "emissions_t": "That emission",
    "emission_factor": "That emission per unit of activity",
    **{f"{name}_units": f"The units of the {name}" for name in ("activity", "capacity", "emission_factor")},
    **{f"{name}_def": f"The definition of the column read as {name}" for name in ("status", "has_collection")},
    # A published list of plumes, while it is read
    "instrument": "The instrument or the satellite that saw the plume",
    # The metered sites of the regression study
    "mass_mt": "The waste in place at the reading, in millions of tonnes",
    "mean_age_yr": "The mean age of that waste",
    "ch4_m3_per_min": "The metered flow of methane",
    "ch4_m3_per_min_per_mt": "That flow for each million tonnes in place",
}

_NAMES = [*(name for table in INPUTS.values() for name in table), *DERIVED]
KNOWN_COLUMNS = frozenset([*_NAMES, *(f"{name}_origin" for name in _NAMES)])


def check_column(name: str) -> None:
    """Raise a KeyError unless the name is an input column, a derived one, or the `_origin` of either."""
    if name not in KNOWN_COLUMNS:
        raise KeyError(
            f"'{name}' is not a column. {suggestion(name, sorted(KNOWN_COLUMNS))} "
            "Declare a new input in core/columns.py, and a derived column in core/derived_columns.py."
        )
