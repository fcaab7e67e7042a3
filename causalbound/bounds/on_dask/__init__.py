"""The guarded bound on Dask frames: the sums that its parts need, from each partition."""
