"""The steps in which the gains of a mapping come, which let a bound be rounded further.

With nodes in steps of 20 and edges in steps of 3, any total could occur, but only by giving up a
node for seven edges. So the program is solved with each step of the nodes lowered by a *rebate* of
3. If it still takes all that the nodes can gain, such a trade is seen to lose a whole step.
"""

import math
from typing import NamedTuple

import numpy as np

from .model import Program

_NODES_DOMINATE_FROM = 3


class Steps(NamedTuple):
    """The steps of one program.

    Attributes:
        of_pairs, of_links: The greatest common divisors of the gains.
        most_steps: The pairs of a mapping gain at most so many steps.
    """

    of_pairs: int
    of_links: int
    rebate: int
    most_steps: int

    @classmethod
    def of(cls, program: Program) -> "Steps":
        of_pairs = int(np.gcd.reduce(program.pair_gains))
        of_links = int(np.gcd.reduce(program.link_gains))
        plain = cls(of_pairs, of_links, 0, 0).without_rebate()
        if of_links <= plain.of_links or of_pairs < _NODES_DOMINATE_FROM * of_links:
            return plain
        from scipy.optimize import linear_sum_assignment

        table = np.zeros((program.n_source, program.n_target), np.int64)
        table[program.sources, program.targets] = np.maximum(program.pair_gains // of_pairs, 0)
        most_steps = int(table[linear_sum_assignment(table, maximize=True)].sum())
        return cls(of_pairs, of_links, of_links, most_steps)

    def without_rebate(self) -> "Steps":
        common = max(math.gcd(self.of_pairs, self.of_links), 1)
        return Steps(common, common, 0, 0)

    def with_rebate(self, program: Program) -> Program:
        rebates = self.rebate * (program.pair_gains // self.of_pairs)
        return program._replace(pair_gains=program.pair_gains - rebates)

    @property
    def _of_all_pairs(self) -> int:
        return (self.of_pairs - self.rebate) * self.most_steps

    def most_gain(self, with_rebate: int) -> int:
        """Return the most that a mapping gains, if it gains at most so much with the rebate."""
        rounded = with_rebate - (with_rebate - self._of_all_pairs) % self.of_links
        with_all_steps = rounded + self.rebate * self.most_steps
        if not self.rebate:
            return with_all_steps
        return max(with_all_steps, with_rebate + self.rebate * (self.most_steps - 1))

    def least_with_rebate(self, gain: int) -> int:
        """Return the least that a mapping gains with the rebate, if it gains at least `gain`."""
        least = gain - self.rebate * self.most_steps
        return least + (self._of_all_pairs - least) % self.of_links
