rule fetch_inputs:
    """Copy or download each file that the config names."""
    input:
        ancient(inventory.local_files),
    output:
        inputs=directory(inventory.intermediate("inputs")),
    log:
        inventory.log("fetch_inputs"),
    localrule: True
    resources:
        mem_mb=200,
        runtime=30,
    params:
        sources=list(inventory.sources.values()),
    run:
        run_step("fetch_inputs", input, output, params, log)


checkpoint prepare_sites:
    """Read and check the inputs, complete each site, and divide the sites into shards."""
    input:
        inputs=ancient(rules.fetch_inputs.output.inputs),
    output:
        sites=directory(inventory.intermediate("sites", inventory.input_contents, inventory.preparation)),
    log:
        inventory.log("prepare_sites"),
    resources:
        mem_mb=inventory.list_mem_mb,
        runtime=30,
    params:
        settings=inventory.preparation,
    run:
        run_step("prepare_sites", input, output, params, log)
