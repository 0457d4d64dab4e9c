rule project_shard:
    """Project one shard under every model and scenario."""
    input:
        shard=one_shard,
    output:
        projected=directory(inventory.intermediate("projected-{shard}", inventory.settings.projection)),
    log:
        inventory.log("project_shard-{shard}"),
    params:
        settings=inventory.settings.projection,
    resources:
        mem_mb=800,
        runtime=30,
    run:
        run_step("project_shard", input, output, params, log)


rule sum_totals:
    """Add up the shards, and compare and score the models."""
    input:
        sites=prepared_sites,
        projected=each_shard(rules.project_shard.output.projected),
    output:
        totals=directory(inventory.intermediate("totals")),
    log:
        inventory.log("sum_totals"),
    params:
        models=inventory.settings.model_rows(),
        gwp=inventory.settings.gwp,
    resources:
        mem_mb=1500,
        runtime=60,
    run:
        run_step("sum_totals", input, output, params, log)


rule simulate_shard:
    """Draw the Monte Carlo samples of one shard."""
    input:
        shard=one_shard,
    output:
        simulated=directory(inventory.intermediate("simulated-{shard}", inventory.settings.simulation)),
    log:
        inventory.log("simulate_shard-{shard}"),
    params:
        settings=inventory.settings.simulation,
    priority: 1
    resources:
        mem_mb=1500,
        runtime=120,
    run:
        run_step("simulate_shard", input, output, params, log)


rule summarise_uncertainty:
    """Turn the draws into ranges. With uncertainty off, its tables are empty."""
    input:
        sites=prepared_sites,
        simulated=each_shard(rules.simulate_shard.output.simulated) if inventory.config.uncertainty.draws else [],
    output:
        ranges=directory(inventory.intermediate("ranges")),
    log:
        inventory.log("summarise_uncertainty"),
    params:
        settings=inventory.settings.ranges,
    resources:
        mem_mb=1500,
        runtime=60,
    run:
        run_step("summarise_uncertainty", input, output, params, log)
