# Snakemake reads this profile by itself.
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy
