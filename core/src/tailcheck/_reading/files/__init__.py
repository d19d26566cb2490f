"""Open whatever was given as tables of raw cells."""
