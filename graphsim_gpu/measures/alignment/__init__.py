"""Alignment: which node of one graph is which of another. `docs/alignment.md` has the methods."""
