"""Factors of tall matrices, and the projections that follow from them."""
