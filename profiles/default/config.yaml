# The result folder is locked through the operating system, which needs no unlock step after a crash.
nolock: true
rerun-incomplete: true
# The path of a shard changes with any site, and its content does not. So `input` is no trigger.
rerun-triggers: [mtime, params, code]
max-checksum-file-size: 0
# A rule only hands its work to a worker process. Without this, each job would start Snakemake again to do so.
force-use-threads: true
scheduler: greedy
show-failed-logs: true
