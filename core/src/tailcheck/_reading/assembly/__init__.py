"""Parse the cells, and lay the tables over each other by series and date."""
