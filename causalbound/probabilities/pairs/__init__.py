"""Sums over the pairs of units whose exposures depend on each other."""
