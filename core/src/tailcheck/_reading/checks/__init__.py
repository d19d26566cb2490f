"""Hold the dataset against its calendars and conventions, and its columns against each other."""
