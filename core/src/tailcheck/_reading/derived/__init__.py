"""Derive forecasts from scenario vectors, or from the parameters of a law."""
