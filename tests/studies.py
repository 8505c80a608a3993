"""Simulated studies of connectomes. The benchmarks use them too."""

import numpy as np


def symmetric_noise(random, n_graphs, n_nodes, dtype=np.float64):
    stack = np.empty((n_graphs, n_nodes, n_nodes), dtype)
    for matrix in stack:
        upper = np.triu(random.normal(size=(n_nodes, n_nodes)), 1)
        matrix[:] = upper + upper.T
    return stack


def confounded(seed, n_graphs=40, n_nodes=16):
    """Matrices, groups and covariates. Site and age act on both, and the groups on nothing."""
    random = np.random.default_rng(seed)
    is_north = np.arange(n_graphs) % 2 == 0
    is_patient = random.random(n_graphs) < np.where(is_north, 0.8, 0.2)
    is_patient[:4] = True, True, False, False
    age = random.normal(size=n_graphs) + is_patient
    of_site, of_age = symmetric_noise(random, 2, n_nodes)
    stack = symmetric_noise(random, n_graphs, n_nodes) + 0.5 * random.normal(size=(n_graphs, 1, 1))
    stack += 1.5 * is_north[:, None, None] * of_site + 0.5 * age[:, None, None] * of_age
    covariates = {"site": np.where(is_north, "north", "south"), "age": age}
    return stack, np.where(is_patient, "patient", "control"), covariates


def least_p_values(result):
    """Of the overall test, the nodes' and the edges'."""
    of_edges = min((component.p_value for component in result.components), default=1)
    return result.p_value, result.node_p_values.min(), of_edges
