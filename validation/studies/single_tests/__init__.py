"""The size and power of single tests, by family."""
