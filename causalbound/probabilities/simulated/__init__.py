"""Probabilities as ``frequencies`` among ``batches`` of draws, which are kept as ``bits``."""
