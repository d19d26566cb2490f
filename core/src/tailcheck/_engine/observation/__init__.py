"""Compute each test's statistic on the observed data."""
