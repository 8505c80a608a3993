"""Measuring similarity of graph nodes by neighbor matching (Nikolic, 2012).

`iteration` scores all pairs of two batches of graphs at once, after `quotient` has merged the
nodes that must score alike. `pair` and `collection` are its two callers.
"""
