"""Many inputs: finding them, planning outputs, resuming, and running an operation on threads or on Dask."""
