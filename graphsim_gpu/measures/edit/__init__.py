"""Graph edit distance: exact at any costs, its bounds, search in a collection, and GBDA's guess.

    costs, label_costs, costs   what edits cost, from the user's form to whole numbers
    graphs, pairs, job           the graphs as kernels read them, and what is known of each pair
    mappings, gains, bounds    a mapping's cost, and the assignment that bounds it
    edge_search, node_search     the two exact searches; passes, running and budget drive them
    live_edges, live_start       the state of the search by edges
    starts, relaxation           good mappings
    solver, hard_pair            which of all that a pair gets
    filter, catalog, ranking     searching a collection

GBDA is from Li, Jian, Lian and Chen, "An Efficient Probabilistic Approach for Graph Similarity
Search", IEEE International Conference on Data Engineering, 2018.
"""
