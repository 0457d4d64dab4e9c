rule build_database:
    """Gather every table as Parquet, and load the database."""
    input:
        inputs=rules.fetch_inputs.output.inputs,
        sites=prepared_sites,
        projected=each_shard(rules.project_shard.output.projected),
        totals=rules.sum_totals.output.totals,
        ranges=rules.summarise_uncertainty.output.ranges,
    output:
        database=temp(directory(inventory.intermediate("database"))),
    log:
        inventory.log("build_database"),
    threads: 4
    resources:
        mem_mb=1800,
        runtime=120,
    params:
        record=inventory.record,
        config_copies=inventory.config_copies,
        gwp=inventory.settings.gwp,
        tables=inventory.settings.tables.only("assumptions", "pollutants", "technologies"),
    run:
        run_step("build_database", input, output, params, log, threads=threads)


rule write_report:
    """Write report.html."""
    input:
        database=rules.build_database.output.database,
    output:
        page=directory(inventory.intermediate("page")),
    log:
        inventory.log("write_report"),
    resources:
        mem_mb=1800,
        runtime=60,
    params:
        tables=inventory.settings.tables.only("components", "uncertainty"),
    run:
        run_step("write_report", input, output, params, log)


rule plot_figures:
    """Plot the main figures as PNG and SVG."""
    input:
        database=rules.build_database.output.database,
    output:
        figures=directory(inventory.intermediate("figures")),
    log:
        inventory.log("plot_figures"),
    resources:
        mem_mb=1800,
        runtime=60,
    run:
        run_step("plot_figures", input, output, params, log)


rule write_exports:
    """Write summary.xlsx and the exports."""
    input:
        database=rules.build_database.output.database,
    output:
        exports=directory(inventory.intermediate("exports")),
    log:
        inventory.log("write_exports"),
    resources:
        mem_mb=1800,
        runtime=60,
    run:
        run_step("write_exports", input, output, params, log)


rule write_grid:
    """Write the gridded emissions as netCDF."""
    input:
        database=rules.build_database.output.database,
    output:
        grid=directory(inventory.intermediate("grid")),
    log:
        inventory.log("write_grid"),
    resources:
        mem_mb=1800,
        runtime=60,
    params:
        grid=inventory.config.grid,
    run:
        run_step("write_grid", input, output, params, log)


rule publish_results:
    """Replace the folder's results by the new ones, all together."""
    input:
        sites=prepared_sites,
        database=new_database,
        others=[
            *rules.fetch_inputs.output,
            *rules.fetch_tables.output,
            *([*rules.write_report.output, *rules.plot_figures.output] if inventory.config.report else []),
            *(rules.write_exports.output if inventory.config.exports else []),
            *(rules.write_grid.output if inventory.config.grid else []),
        ],
    output:
        **optional_results(),
        database=update(inventory.result(contents.DATABASE)),
        summary=update(inventory.result(contents.SUMMARY)),
        record=update(inventory.result(contents.RECORD)),
        tables=published(*contents.SINGLE_TABLES) + published_folders(*contents.SHARDED_TABLES),
        inputs=published_folders("inputs") if inventory.sources or inventory.config_copies else [],
        # Last, so that it is the newest: a published file that is newer still has been changed.
        receipt=update(inventory.result(f"{contents.WORK}/{contents.RECEIPT}")),
    log:
        inventory.log("publish_results"),
    localrule: True
    resources:
        mem_mb=800,
        runtime=30,
    params:
        settings=inventory.publication,
    run:
        run_step("publish_results", input, output, params, log)
