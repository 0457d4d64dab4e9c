STEP = "{params.step} {threads} {output} {input} >{log} 2>&1"
# Steps run in the environment that runs the workflow.
ENVIRONMENT = sys.prefix


wildcard_constraints:
    shard="[0-9a-f]+",


def one_shard(wildcards):
    # The shard's digest is in the name of what is made from it, so its age says nothing.
    return ancient(f"{checkpoints.split.get().output[0]}/{wildcards.shard}")


def all_shards(rule):
    return lambda wildcards: plan.shards(rule, checkpoints.split.get().output[0])
