"""NED: An Inter-Graph Node Metric Based On Edit Distance (Zhu, Meng and Kollios, 2016).

With T(u) for the breadth-first tree of some levels around the node u,

    ned(u, v)  = TED*(T(u), T(v))
    TED*(s, t) = sum over the levels of  padding + moves

where *padding* is the difference of the level's two sizes, and *moves* counts the children that
must change their parent under the best matching of the level's nodes.

`growing` makes the tree around each node, and `shapes` keeps each distinct tree once. `ted` and
`levels` compute TED* between trees, and `bound` a lower bound on it. `comparison` puts these
together, for `pair` and `collection`. Levels are counted from 0 at the root.
"""
