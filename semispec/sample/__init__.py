"""The rows that are used: filter, evaluate, summarise and warn."""
