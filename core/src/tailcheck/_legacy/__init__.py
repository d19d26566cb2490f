"""What exists only so that the results of earlier releases still verify."""
