"""From inputs to outputs: planning, local workers and Dask."""
