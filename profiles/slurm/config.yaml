# snakemake --profile profiles/slurm
# Each rule declares its own mem_mb and runtime. The folder and the Python environment must be on a
# file system that the nodes share.
executor: slurm
jobs: 50
latency-wait: 60
resources:
  timed: 50  # Slurm gives each job its own core, so the local cap is not needed
# Set these if your cluster has no defaults:
# default-resources:
#   slurm_account: ...
#   slurm_partition: ...
