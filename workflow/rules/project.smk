rule project:
    input:
        one_shard,
    output:
        directory(plan.shard_output("project")),
    log:
        "logs/project-{shard}.log",
    params:
        step=plan.command("project"),
    resources:
        mem_mb=600,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule weigh:
    input:
        plan.shard_output("project"),
    output:
        directory(plan.shard_output("weigh")),
    log:
        "logs/weigh-{shard}.log",
    params:
        step=plan.command("weigh"),
    resources:
        mem_mb=400,
        runtime=20,
    conda:
        ENVIRONMENT
    shell:
        STEP


rule simulate:
    input:
        one_shard,
    output:
        directory(plan.shard_output("simulate")),
    log:
        "logs/simulate-{shard}.log",
    params:
        step=plan.command("simulate"),
    resources:
        mem_mb=1500,
        runtime=120,
    conda:
        ENVIRONMENT
    shell:
        STEP
