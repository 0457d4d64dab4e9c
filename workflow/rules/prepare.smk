rule fetch_inputs:
    """Copy or download each input file."""
    input:
        ancient(local_files(inventory.input_sources)),
    output:
        inputs=directory(inventory.intermediate("inputs", inventory.input_contents)),
    log:
        inventory.log("fetch_inputs"),
    localrule: True
    resources:
        mem_mb=inventory.list_mem_mb,
        runtime=30,
    params:
        sources=inventory.input_sources,
    run:
        run_step("fetch_files", input, output, params, log)


rule fetch_tables:
    """Copy or download each parameter table that the config replaces, for the record."""
    input:
        ancient(local_files(inventory.table_sources)),
    output:
        tables=directory(inventory.intermediate("tables")),
    log:
        inventory.log("fetch_tables"),
    localrule: True
    resources:
        mem_mb=inventory.list_mem_mb,
        runtime=30,
    params:
        sources=inventory.table_sources,
    run:
        run_step("fetch_files", input, output, params, log)


checkpoint prepare_sites:
    """Read and check the inputs, complete each site, and divide the sites into shards."""
    input:
        inputs=rules.fetch_inputs.output.inputs,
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
