"""Where frames are computed: on this machine, on an executor, or on a Dask cluster."""
