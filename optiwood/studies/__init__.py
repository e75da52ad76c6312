"""Many plans or draws of one case, on local processes or a Dask cluster."""
