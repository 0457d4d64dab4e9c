rule store:
    input:
        plan.output("assign"),
        plan.output("aggregate"),
        plan.output("compare"),
        plan.output("validate"),
        plan.output("bound"),
        all_shards("project"),
        all_shards("weigh"),
    output:
        directory(plan.output("store")),
    log:
        "logs/store.log",
    params:
        step=plan.command("store"),
    threads: 4
    resources:
        mem_mb=1800,
        runtime=120,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule report:
    input:
        plan.output("store"),
    output:
        directory(plan.output("report")),
    log:
        "logs/report.log",
    params:
        step=plan.command("report"),
    resources:
        mem_mb=1800,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule draw:
    input:
        plan.output("store"),
    output:
        directory(plan.output("draw")),
    log:
        "logs/draw.log",
    params:
        step=plan.command("draw"),
    resources:
        mem_mb=1800,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule export:
    input:
        plan.output("store"),
    output:
        directory(plan.output("export")),
    log:
        "logs/export.log",
    params:
        step=plan.command("export"),
    resources:
        mem_mb=1800,
        runtime=60,
    conda:
        ENVIRONMENT
    shell:
        STEP


# It is given every output, and removes those of earlier runs.
rule publish:
    localrule: True
    input:
        [plan.output(name) for name in ["retrieve", "retrieve_tables", "ingest", "assign", "split"]],
        [plan.output(name) for name in ["aggregate", "compare", "validate", "bound", "store", *plan.extras]],
        all_shards("project"),
        all_shards("weigh"),
        all_shards("simulate"),
    output:
        directory(plan.output("publish")),
    log:
        "logs/publish.log",
    params:
        step=plan.command("publish"),
    resources:
        mem_mb=200,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        STEP
