"""Monte Carlo studies, on the same features and engine as the test."""
