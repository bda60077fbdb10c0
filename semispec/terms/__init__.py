"""The algebra of terms: their columns, what is unknown, and the default alternatives."""
