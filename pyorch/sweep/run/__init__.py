"""Working on a sweep: who takes which run, here or in Slurm jobs."""
