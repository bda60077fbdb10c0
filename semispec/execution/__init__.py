"""Where chunks of rows are kept, and who works on them: threads here, or Dask workers elsewhere."""
