"""The chances that a unit, and a pair of units, are exposed."""
