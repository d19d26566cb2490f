"""What a plugin implements, one interface to a file."""
