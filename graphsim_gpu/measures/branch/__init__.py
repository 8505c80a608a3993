"""An Efficient Probabilistic Approach for Graph Similarity Search (Li, Jian, Lian, Chen, 2018).

With B(g) the multiset of the branches of g, the *branch distance* of two graphs is

    GBD(a, b) = max(|B(a)|, |B(b)|) - |B(a) & B(b)|

One edit changes at most two branches, so this is at most twice the edit distance at unit costs.
GBDA turns it into a score for "within so many edits", without searching for the edits.

    branches     graphs as multisets of branches
    collection   the branch distance over a collection
    gbda         the score
    index        search in a collection by that score
"""
