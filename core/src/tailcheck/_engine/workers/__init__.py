"""Run tasks here, on a pool of processes or on a cluster."""
