"""Learn levels, scales and knots once; then turn any batch into W and Z."""
