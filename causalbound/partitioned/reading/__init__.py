"""From Dask frames of users and edges to partitions that hold whole neighborhoods."""
