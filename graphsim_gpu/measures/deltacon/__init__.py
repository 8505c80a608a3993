"""DeltaCon: A Principled Massive-Graph Similarity Function (Koutra, Vogelstein, Faloutsos, 2013).

The *affinities* of a graph are `S = inv(I + e^2 D - e A)`, with its columns summed within groups.
`system` sets that up for one graph, `solver` and `dense` solve it, and `stopping` says when a
solve is accurate enough. `pair`, `changes` and `collection` compare the results.
"""
