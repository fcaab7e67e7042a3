"""The reasons to doubt a bound: its arms, what its draw may have missed, and its assumption."""
