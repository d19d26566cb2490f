"""What a run was asked to test, against what it could. `judge` has the definition."""
