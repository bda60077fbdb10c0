"""Batches of rows, and sums over them."""
