"""Any source to clean, typed frames of rows."""
