"""Sizes past which work is refused at once. docs/input.md lists them."""

FILE_BYTES = 4 * 2**30
ROWS = 25_000_000
SIMULATIONS = 1_000_000
AUTO_SIMULATIONS = 49_999
HORIZON = 500
POWER_DAYS = 1_000_000
REPLICATIONS = 10_000_000
WORKERS = 512
SLICES = 2_000_000
LOGO_BYTES = 2**20
YAML_BYTES = 2**20
YAML_NODES = 100_000
YAML_DEPTH = 40

# Batches are cut to about this many daily values, which bounds memory. Simulated values depend
# on these numbers, so changing one stops saved results from verifying.
BLOCK_CELLS = 2**21
NULL_BLOCK_CELLS = 2**19
STAGE_BLOCK_CELLS = 2**18
