"""Exact tests of no effect and of no spillover: ``randomization_test``."""
