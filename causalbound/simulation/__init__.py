"""A bound's coverage and width in simulated worlds: ``simulate``."""
