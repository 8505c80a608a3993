"""DeltaCon: A Principled Massive-Graph Similarity Function (Koutra, Vogelstein, Faloutsos, 2013).

With A for a graph's adjacency matrix, D for its degrees, e for the coupling, and G for a matrix
that marks each node's group,

    S          = inv(I + e^2 D - e A) G                       the *affinities*
    distance   = sqrt(sum of (sqrt(S1) - sqrt(S2))^2 over all entries)
    similarity = 1 / (1 + distance)

`system` sets up the equation of one graph. `dense` solves it directly, or `loop` by sweeps, and
`stopping` says when a solve is accurate enough. `distance` compares two graphs' results, with
`cancellation` for those that are nearly equal. `pair`, `changes`, `estimate` and `collection` are
the calls.

Without groups, `bound` limits what each row can add to the distance, and `rows` solves single ones:
a sample of them (`sampling`), or those with the highest scores (`leaders`).
"""
