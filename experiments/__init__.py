"""The replication of the paper: configs to runs, runs to tables, figures and verdicts."""
