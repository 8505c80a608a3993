"""Minimum DFS codes, and their Levenshtein distance.

Cao, Li and Yin, "Measuring Similarity between Graphs Based on the Levenshtein Distance",
Applied Mathematics & Information Sciences, 2013.
It takes the codes and their order from Yan and Han's gSpan (2002). A depth-first traversal lists
each edge as `(i, j, label_i, label_ij, label_j)`, with its ends numbered as they are visited.

    code(g)        = the least such list, over all depth-first traversals of g
    distance(a, b) = Levenshtein(rest of a, rest of b)

The *rest* of a code is its edges' node labels, less the pairs of labels that both codes have.
"""
