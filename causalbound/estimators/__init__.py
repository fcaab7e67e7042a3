"""The bounds and contrasts, on arrays alone."""
