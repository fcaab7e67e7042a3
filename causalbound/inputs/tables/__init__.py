"""A user's table: its columns, as numbers, answers or labels, and the slips that they can hold."""
