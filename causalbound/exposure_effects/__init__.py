"""Direct and spillover effects, if the exposure is the whole story: ``effects``."""
