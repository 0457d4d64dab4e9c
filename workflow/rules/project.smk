rule project_shard:
    """Project one shard under every model and scenario."""
    input:
        shard=one_shard,
    output:
        projected=directory(inventory.intermediate("projected-{shard}", inventory.settings.projection)),
    log:
        inventory.log("project_shard-{shard}"),
    resources:
        mem_mb=800,
        runtime=30,
    params:
        settings=inventory.settings.projection,
    run:
        run_step("project_shard", input, output, params, log)


rule sum_totals:
    """Add up the shards, check the results, and compare and score the models."""
    input:
        sites=prepared_sites,
        projected=each_shard(rules.project_shard.output.projected),
    output:
        totals=directory(inventory.intermediate("totals")),
    log:
        inventory.log("sum_totals"),
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        models=inventory.settings.model_rows(),
        gwp=inventory.settings.gwp,
        steps=inventory.settings.steps,
        headline_id=inventory.config.headline.modelled_by.id,
        recovery=inventory.config.recovery,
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
    priority: 1
    resources:
        mem_mb=1500,
        runtime=120,
    params:
        settings=inventory.settings.simulation,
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
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        settings=inventory.settings.ranges,
    run:
        run_step("summarise_uncertainty", input, output, params, log)
