"""Edit distance as an integer program, solved by SciPy. It reaches about 14 nodes.

It is the formulation F2 of Lerouge and others (Pattern Recognition, 2017). A binary variable says
that a node becomes a node, or an edge an edge. All else is deleted or inserted.
"""

import math
from collections import defaultdict
from itertools import product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

from .edit import cost_of, mapping_cost


def _extra_cost(costs, noun, old, new):
    """What relabelling costs beyond deleting the one and inserting the other."""
    replacing = cost_of(costs, f"{noun}_delete", old) + cost_of(costs, f"{noun}_insert", new)
    return cost_of(costs, f"{noun}_relabel", old, new) - replacing


def _variables(a, b, costs):
    variables = {}
    for (u, old), (v, new) in product(a.nodes(data="label"), b.nodes(data="label")):
        variables["node", u, v] = _extra_cost(costs, "node", old, new)
    for (*e, old), (*f, new) in product(a.edges(data="label"), b.edges(data="label")):
        if (e[0] == e[1]) == (f[0] == f[1]):
            variables["edge", tuple(e), tuple(f)] = _extra_cost(costs, "edge", old, new)
    return {key: cost for key, cost in variables.items() if cost < math.inf}


def _constraints(variables, directed):
    """Each is a mapping from variables to their factors, and the most that the sum may be."""
    at_most_one = defaultdict(dict)
    needs_ends = defaultdict(dict)
    for key in variables:
        noun, ours, theirs = key
        if noun == "node":
            at_most_one["a", ours][key] = 1
            at_most_one["b", theirs][key] = 1
            continue
        for end in (0, 1):
            # An edge can become one at some node only if one of its fitting ends became that node.
            fitting = [end] if directed else [0, 1]
            which = end if directed else None
            needs_ends["a", ours, theirs[end], which] |= {
                key: 1,
                **{("node", ours[own], theirs[end]): -1 for own in fitting},
            }
            needs_ends["b", theirs, ours[end], which] |= {
                key: 1,
                **{("node", ours[end], theirs[own]): -1 for own in fitting},
            }
    return [(row, 1) for row in at_most_one.values()] + [(row, 0) for row in needs_ends.values()]


def edit_distance(a, b, costs):
    """The optimum, which is also checked to be the cost of the program's own mapping."""
    variables = _variables(a, b, costs)
    replacing = mapping_cost(a, b, {}, costs)
    if not variables:
        return replacing
    column_of = {key: column for column, key in enumerate(variables)}
    constraints = _constraints(variables, a.is_directed())
    matrix = dok_array((len(constraints), len(variables)))
    for number, (row, _) in enumerate(constraints):
        for key in row.keys() & column_of.keys():
            matrix[number, column_of[key]] = row[key]
    solved = milp(
        list(variables.values()),
        constraints=LinearConstraint(matrix, ub=[most for _, most in constraints]),
        integrality=np.ones(len(variables)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    assert solved.success
    chosen = [key for key, value in zip(variables, solved.x) if value > 0.5]
    cost = mapping_cost(a, b, {u: v for noun, u, v in chosen if noun == "node"}, costs)
    assert math.isclose(cost, replacing + solved.fun, abs_tol=1e-5)
    return cost
