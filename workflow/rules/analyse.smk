rule aggregate:
    input:
        plan.output("assign"),
        all_shards("project"),
    output:
        directory(plan.output("aggregate")),
    log:
        "logs/aggregate.log",
    params:
        step=plan.command("aggregate"),
    resources:
        mem_mb=1500,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule compare:
    input:
        plan.output("aggregate"),
        all_shards("project"),
    output:
        directory(plan.output("compare")),
    log:
        "logs/compare.log",
    params:
        step=plan.command("compare"),
    resources:
        mem_mb=1500,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule validate:
    input:
        plan.output("assign"),
        plan.output("aggregate"),
        all_shards("project"),
    output:
        directory(plan.output("validate")),
    log:
        "logs/validate.log",
    params:
        step=plan.command("validate"),
    resources:
        mem_mb=1500,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule bound:
    input:
        plan.output("assign"),
        all_shards("simulate"),
    output:
        directory(plan.output("bound")),
    log:
        "logs/bound.log",
    params:
        step=plan.command("bound"),
    resources:
        mem_mb=1500,
        runtime=60,
    conda:
        ENVIRONMENT
    shell:
        STEP
