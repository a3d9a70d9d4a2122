"""Run many tasks, each in a process that may crash or be stopped, here or on a Dask cluster."""
