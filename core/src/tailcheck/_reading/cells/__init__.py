"""What one cell or one column of cells holds: a number, a date, a level or a unit."""
