"""The headers propose a reading, and the values check it. Where in doubt, try the others."""
