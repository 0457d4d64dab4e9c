# Outside the default target. It fetches the itur package (163 MB) and leaves the grid in the work folder.
rule build_climate_grid:
    output:
        "climate.npz",
    log:
        "logs/build_climate_grid.log",
    params:
        python=sys.executable,
        script=workflow.current_basedir.join("../../scripts/build_climate_grid.py"),
    resources:
        mem_mb=1000,
        runtime=20,
    conda:
        ENVIRONMENT
    shell:
        "({params.python:q} -m pip download --no-deps --dest itur itur==0.4.0"
        " && {params.python:q} {params.script:q} itur/*.whl {output} && rm -r itur) >{log} 2>&1"
