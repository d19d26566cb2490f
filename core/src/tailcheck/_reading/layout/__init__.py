"""Say which column is what, for all the tables of a run together."""
