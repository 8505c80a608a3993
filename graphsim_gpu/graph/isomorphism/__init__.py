"""What the measures share about symmetry and about copies of a graph.

refinement   colour refinement by hashing, and the classes of nodes that it cannot split
partition    colour refinement of two graphs in step, which can be undone
twins        nodes that can be exchanged without changing their graph
labelled     the form in which graphs are matched with each other
matchings    one-to-one maps between the nodes of two graphs, and the edges that they keep
copies       the test whether one graph is a renamed copy of another
ties         the choice among matchings that symmetry makes equally good
"""
