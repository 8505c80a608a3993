"""Text files: their encodings, delimiters, tables, the roles of their columns, and times."""
