"""The one place that joins the stages. The command line and the Python API both call it."""
