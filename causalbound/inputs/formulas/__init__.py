"""A formula: its terms, what they read, and their values."""
