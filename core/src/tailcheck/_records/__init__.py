"""The plain records of results. They hold no data, and can do nothing but be read."""
