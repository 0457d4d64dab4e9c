"""The nouns and sentences that depend on the kind of run. Empty text is left out. The caller fills the braces."""

from lfgpipe.results.facts import Facts

# term → (with a list of sites, with a national series alone)
_BY_INPUT = {
    "site": ("site", "disposal type"),
    "sites": ("sites", "landfills"),
    "table_title": ("The sites", "The parts of the national series"),
    "table_rows": ("sites", "parts"),
    "remainder": ("unlisted waste", "national series"),
    "remainder_name": ("{name}", "{country}: {site_type}"),
    "these_sites": ("these sites", "this waste"),
    "such_sites": ("such sites", "such places"),
    "half_of_the_sites": ("at half of the sites", "for half of the disposal types"),
    "share_of_values": (" ({} of the values)", ""),
    "collected": ("gas systems collected", "recovery took"),
    "the_meters": ("the meters", "the figures for recovery"),
    "recovery_step": ("Recovery and meters", "Recovery"),
    "recovery_method": ("Recovery is {}.", ""),
    "unmetered_recovery": (
        "At a listed site with a gas system, the recovery is the generation times a collection efficiency.",
        "",
    ),
    "unassigned_recovery": (
        " Meters are kept. The rest goes first to the listed gas systems, and then to the unlisted waste and the sites "
        "with no data on gas.",
        "",
    ),
    "no_meters": (
        "No site has a dated meter reading, so the models could not be checked against measurements.",
        "A national series has no measurements at landfills, so the models could not be checked against any.",
    ),
    "missing_recovery": ("", "any recovery that was not given"),
    "tier_doubt": (" But a tier above 1 needs records of the past waste, and {} of it is extrapolated.", ""),
    "by_site": (" (by site)", ""),
    "variance_caption": (
        "Errors in defaults are shared by all sites and do not average away; errors by site mostly do.",
        "",
    ),
}
# term → (for a headline that follows the sites' reports, for any other)
_BY_HEADLINE = {
    "and_reports": (" and reports", ""),
    "and_to_reports": (" and to the reports", ""),
    "unmetered_gas": (
        "",
        "Gas that the model expects and no meter saw is counted as uncollected, so if the model is too high, the "
        "emission is too.",
    ),
}


def vocabulary(facts: Facts) -> dict[str, str]:
    """Each term → its text for this run."""
    tables = ((_BY_INPUT, facts.site_list), (_BY_HEADLINE, facts.reports))
    return {term: texts[0 if fact else 1] for table, fact in tables for term, texts in table.items()}
