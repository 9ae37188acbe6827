"""Work that is spread over processes, or over the workers of a Dask cluster."""
