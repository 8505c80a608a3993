"""NED: An Inter-Graph Node Metric Based On Edit Distance (Zhu, Meng and Kollios, 2016).

`growing` makes the tree around each node, and `shapes` keeps each distinct tree once. `ted` and
`levels` compute TED* between trees, and `bound` a lower bound on it. `comparison` puts these
together, for `pair` and `collection`. Levels are counted from 0 at the root.
"""
