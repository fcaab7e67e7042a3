"""An experiment that lies in Dask's partitions, and the sums over it that the analyses need.

``reading/`` checks the frames and brings whole neighborhoods together. The rest applies the
in-memory code to each partition, and adds up what it returns. Dask is imported only when used.
"""
