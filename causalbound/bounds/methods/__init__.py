"""The values of ``bound(method=...)``, on arrays alone."""
