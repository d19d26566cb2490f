"""The words, numbers and tables that every form of output shares."""
