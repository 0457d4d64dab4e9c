rule retrieve:
    localrule: True
    output:
        directory(plan.output("retrieve")),
    log:
        "logs/retrieve.log",
    params:
        step=plan.command("retrieve"),
    resources:
        mem_mb=200,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule retrieve_tables:
    localrule: True
    output:
        directory(plan.output("retrieve_tables")),
    log:
        "logs/retrieve_tables.log",
    params:
        step=plan.command("retrieve_tables"),
    resources:
        mem_mb=200,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule ingest:
    input:
        plan.output("retrieve"),
    output:
        directory(plan.output("ingest")),
    log:
        "logs/ingest.log",
    params:
        step=plan.command("ingest"),
    resources:
        mem_mb=plan.list_mem_mb,
        runtime=20,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule assign:
    input:
        plan.output("ingest"),
    output:
        directory(plan.output("assign")),
    log:
        "logs/assign.log",
    params:
        step=plan.command("assign"),
    resources:
        mem_mb=plan.list_mem_mb,
        runtime=20,
    conda:
        ENVIRONMENT
    shell:
        STEP


checkpoint split:
    input:
        plan.output("assign"),
    output:
        directory(plan.output("split")),
    log:
        "logs/split.log",
    params:
        step=plan.command("split"),
    resources:
        mem_mb=plan.list_mem_mb,
        runtime=20,
    conda:
        ENVIRONMENT
    shell:
        STEP
