"""The contrast attributable to treatment: ``contrast``."""
