"""Joining neighborhoods, probabilities and an estimator for one question."""
