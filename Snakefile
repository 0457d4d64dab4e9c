"""National landfill methane under every published model.

    snakemake --cores all                                  the bundled example
    snakemake --cores all --configfile config/us.yaml      any config; --config KEY=VALUE overrides it
"""

import sys

from lfgpipe.run.wiring import plan_for

plan = plan_for(workflow)


# Every path in the rules is relative to the result folder's .work, so none holds a user's text.
workdir: plan.work


include: "workflow/rules/common.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/project.smk"
include: "workflow/rules/analyse.smk"
include: "workflow/rules/publish.smk"
include: "workflow/rules/data.smk"


rule all:
    default_target: True
    localrule: True
    input:
        plan.output("publish"),
