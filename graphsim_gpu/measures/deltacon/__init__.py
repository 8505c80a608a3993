"""DeltaCon: A Principled Massive-Graph Similarity Function (Koutra, Vogelstein, Faloutsos, 2013).

The *affinities* of a graph are `S = inv(I + e^2 D - e A)`, with its columns summed within groups.
`system` sets that up for one graph. `dense`, or `solver` with a `corrector`, solve it, and
`stopping` says when a solve is accurate enough. `distance` compares two graphs' results, with
`cancellation` for those that are nearly equal. `pair`, `changes`, `estimate` and `collection` are
the calls.

Without groups, `bound` limits what each row can add to the distance, and `rows` solves single ones:
a sample of them (`sampling`), or those with the highest scores (`leaders`).
"""
