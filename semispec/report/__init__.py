"""A result to a table, JSON, Markdown, LaTeX, JUnit, HTML or pictures."""
