"""Graph edit distance: exact at any costs, its bounds, and search in a collection.

Over all one-to-one mappings m from some nodes of a to nodes of b,

    ged(a, b) = min over m of  cost(m)
    cost(m)   = delete(a) + insert(b) - sum of gain(x, m(x)) over the nodes and edges x that m keeps
    gain(x, y) = delete(x) + insert(y) - relabel(x, y)

An edge is kept if m maps both its ends onto those of an edge, and its gain is not negative. This is
a quadratic assignment problem. `docs/edit-distance-proof.md` says how it is solved.

    pair, collection, index, ranking    the calls: two graphs, a matrix, a threshold, the nearest
    exact/                              the proof, by branch and bound
    program/                            the linear program, for pairs too large for that
    bounds/                             lower bounds and good mappings, in polynomial time
    edit_path                           the edits that a mapping stands for
    job, comparison, graphs             graphs and costs as kernels take them, and their bounds
    costs, label_costs, integer_costs   what edits cost, from the user's form to whole numbers
    options, budget                     how long a search may take
"""
