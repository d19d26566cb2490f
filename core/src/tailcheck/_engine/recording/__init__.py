"""Turn the arrays into records, and add what only the whole book can tell."""
