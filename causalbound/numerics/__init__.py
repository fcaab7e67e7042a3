"""Array operations and weighted regression, with results that no number of threads changes."""
