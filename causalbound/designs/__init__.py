"""How treatment was assigned."""
