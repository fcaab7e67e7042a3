"""Bounds under several exposures, with a correction for picking the best: ``scan``."""
