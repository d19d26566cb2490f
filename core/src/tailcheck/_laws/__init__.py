"""Probability laws: of a day's forecast, of overlapping rows and of coarse PITs."""
