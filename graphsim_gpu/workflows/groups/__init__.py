"""Whether groups of graphs differ, and where.

All three tests fit one linear model to something measured on each graph, and judge it by permuting
what the covariates leave unexplained (Freedman and Lane, 1983).

    variables.py     the user's groups, covariates and strata, checked
    design.py        those as orthonormal columns, and their permutations
    overall.py       the test on the distances between the graphs
    local.py         the tests of each node and of connected sets of edges, on the weights
    results.py       `GroupComparison`, and its report
    comparison.py    the entry point
"""
