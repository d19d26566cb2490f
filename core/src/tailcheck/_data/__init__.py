"""Inputs, samples, panels and events, and the plain records of a result."""
