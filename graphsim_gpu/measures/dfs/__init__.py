"""Minimum DFS codes, and their Levenshtein distance (Cao, Li and Yin, 2013)."""
