"""Alignment: which node of one graph is which of another.

With A and B for the adjacency matrices, it looks for the one-to-one matching X that keeps
most edges:

    maximise  trace(A' X B X')    over X that match only nodes of equal label

This is a quadratic assignment problem, and the answer is not proven. `docs/alignment.md` says
how well it does.

    pair, solver, methods            the call, the steps around a method, and each method whole
    problem, known, features         what the caller gives, checked
    units, fingerprints              copies in another unit, and pairs that exact weights give away
    dense, relaxation, padded        X as a doubly stochastic matrix, annealed
    profiles, landmarks              what a node looks like, and where it lies
    sparse, seeds, witnesses         a matching grown outward
    regions, rivals                  other matchings that do as well, for the dense and the sparse
    confidence                       how likely each pair is
    evidence                         what features are worth
    ranking, votes                   candidates for every node
"""
