"""The verdict on other kinds of input."""
