# The workflow is in workflow/. This file lets `--snakefile` and `module` name the top of a checkout too.
workflow.include("workflow/Snakefile", overwrite_default_target=True)
