"""Rank the models of one P&L, and test their differences. docs/comparison.md has the method."""
