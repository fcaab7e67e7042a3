"""From a formula and a user's data to checked arrays."""
