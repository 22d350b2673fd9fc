"""From settings to jobs, and from a job to its run CSV."""
