"""Measuring similarity of graph nodes by neighbor matching (Nikolic, 2012).

The scores x start at 1 for nodes of equal label, and are iterated to the fixed point of

    x[i, j] = damping + (1 - damping) * (s_in(i, j) + s_out(i, j)) / 2
    s(i, j) = best assignment on x between the neighbours of i and of j / the larger degree

where s is 1 if neither node has neighbours. The graphs' similarity is the best assignment on x,
over the number of nodes.

`iteration` scores all pairs of two batches of graphs at once, after `quotient` has merged the
nodes that must score alike. `pair` and `collection` are its two callers.
"""
