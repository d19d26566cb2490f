"""What holds under a sound model: the null models that any test may name, and kernel moments."""
