"""The interfaces for reading, writing and drawing."""
