"""Pictures of bounds. Each is drawn from plain values, and knows no result class."""
