"""The proof that a mapping is optimal, by branch and bound under iterative deepening.

solver            gives all pairs a short try, and each hard one its own budget
hard_pair         takes turns between better mappings, the search and the linear program
shares            how much of the work each of those gets
driver            runs either search in slices, on threads
by_nodes          the search for any graphs and costs
by_edges          the far faster search for sparse graphs at constant costs
undecided_edges   the state of that search, with its bound
"""
