"""Minimum DFS codes, and their Levenshtein distance.

Cao, Li and Yin, "Measuring Similarity between Graphs Based on the Levenshtein Distance",
Applied Mathematics & Information Sciences, 2013.
It takes the codes and their order from Yan and Han's gSpan (2002).
"""
