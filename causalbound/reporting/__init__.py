"""All the analyses of one experiment as one page: ``report``."""
