"""Learn knots and scales once; then turn any batch into W and Z."""
