"""Errors, limits, parameters and text: what every other layer uses."""
