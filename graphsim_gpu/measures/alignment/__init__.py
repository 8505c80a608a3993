"""Alignment: which node of one graph is which of another.

With A and B for the adjacency matrices, it looks for the one-to-one matching X that keeps
most edges:

    maximise  trace(A' X B X')    over X that match only nodes of equal label

This is a quadratic assignment problem, and the answer is not proven. A renamed copy is recognised
first. `dense` relaxes X to a doubly stochastic matrix. `sparse` grows a matching from `seeds`, by
its `witnesses`. `pair` is the entry point, and `docs/alignment.md` has the results.
"""
