"""The default verdict: its size, power, findings and draws."""
