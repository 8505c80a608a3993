"""Mappings from a fractional solution.

The solution blends all the best mappings, such as both ways round a ring. An assignment on it would
take a node here and a node there. So we draw pairs one by one, and favour those that keep an edge
to a pair that is drawn already.
"""

import numpy as np

from ....compiled.decorators import kernel
from ....core.sparse import Csr
from ....core.types import Float64s, Int32s, Int64s
from ..comparison import UNMAPPED
from .certificate import Certificate

_LEAST_CHANCE = 1e-3
_CHANCE_OF_A_MISS = 0.05
_LOSS_RANGE = (0.05, 0.3)
"""A pair's chance falls by a factor of e for a loss of about this share of a link's gain."""
_SETUP_NANOSECONDS = 80
_PULL_OF_A_LINK = 30.0
"""Each link to a drawn pair makes a pair up to so many times likelier."""


@kernel
def _draw(
    sources: Int32s,
    targets: Int32s,
    indptr: Int64s,
    linked: Int32s,
    pulls: Float64s,
    scores: Float64s,
    mappings: Int64s,
) -> None:
    """Fill each mapping with the pairs of the highest score, as their links raise the scores.

    Args:
        indptr, linked, pulls: For each pair, those that it has a link to, and that link's factor.
        scores: float64, (n_mappings, n_pairs). They are used up.
    """
    for number in range(len(mappings)):
        own = scores[number]
        best = np.argmax(own)
        while own[best] > 0:
            source = sources[best]
            target = targets[best]
            mappings[number, source] = target
            for entry in range(indptr[best], indptr[best + 1]):
                own[linked[entry]] *= pulls[entry]
            own *= (sources != source) & (targets != target)
            best = np.argmax(own)


def drawn_mappings(
    certificate: Certificate, count: int, random: np.random.Generator
) -> tuple[Int64s, int]:
    """Return some partial mappings from the source, as (mapping, node), and the work done."""
    from scipy.sparse import csr_array

    program = certificate.program
    mappings = np.full((count, program.n_source), UNMAPPED)
    link_gain = program.link_gains.max(initial=1)
    # Where the bound is not tight, the best mapping has pairs that the solution does without.
    near_misses = np.exp(-certificate.pair_losses / (random.uniform(*_LOSS_RANGE) * link_gain))
    chances = np.sqrt(np.maximum(certificate.values, 0)) + _CHANCE_OF_A_MISS * near_misses
    pairs = np.flatnonzero(chances > _LEAST_CHANCE)
    if not len(pairs):
        return mappings, 0
    pulls = _PULL_OF_A_LINK ** (program.link_gains / link_gain)
    matrix = csr_array((pulls, tuple(program.link_ends.T)), (len(chances), len(chances)))
    links = Csr.from_scipy((matrix + matrix.T)[pairs][:, pairs])

    luck = random.exponential(size=(count, len(pairs))) ** random.random((count, 1))
    work = 2 * luck.size * min(program.n_source, program.n_target)
    nodes = program.sources[pairs], program.targets[pairs]
    _draw.for_work(work)(
        *nodes,
        links.indptr,
        links.indices,
        np.asarray(links.values),
        chances[pairs] * luck,
        mappings,
    )
    return mappings, work + _SETUP_NANOSECONDS * program.n_variables
