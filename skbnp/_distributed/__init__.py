"""Fitting and predicting where the rows are: on Dask's workers. Dask is imported only when used.

`shards.py` runs work on partitions, and `partitions.py` cuts X and the groups into them. A fit
goes through `reading.py`, `passes.py` and `labelling.py`, in that order.
"""
