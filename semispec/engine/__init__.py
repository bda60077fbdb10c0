"""The statistics: arrays in, frozen dataclasses out. Everything is a sum over batches of rows."""
