"""``effects`` on Dask frames: the sums that its estimates and doubts need, from each partition."""
