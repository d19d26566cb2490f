"""Join the tests' p-values into one for each series."""
