# The result folder is locked through the operating system, which needs no unlock step after a crash.
nolock: true
rerun-incomplete: true
# Outputs are named by a digest of all that they depend on, so Snakemake need not track it or hash them.
rerun-triggers: [mtime]
drop-metadata: true
max-checksum-file-size: 0
scheduler: greedy
show-failed-logs: true
