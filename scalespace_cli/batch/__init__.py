"""Many inputs: finding them, planning outputs, resuming, threads or Dask, blocks. It knows no command."""
