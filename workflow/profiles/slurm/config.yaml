# lfgpipe run CONFIG -- --profile slurm        (needs the `slurm` extra and a shared file system)
executor: slurm
jobs: 100
latency-wait: 30
# These two work with or without Slurm's accounting. Without them, a failed job can hang the run.
slurm-status-command: squeue
slurm-no-account: true
slurm-init-seconds-before-status-checks: 2
seconds-between-status-checks: 2
