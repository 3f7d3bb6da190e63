"""Seeded random numbers for kernels (SplitMix64), and the annealing test."""

import math

import numpy as np
from numpy.typing import NDArray

from millwise.search.jit import inline

Rng = NDArray[np.uint64]


def new_rng(*seed: int) -> Rng:
    """One stream for each distinct seed. The padding keeps two threads' states off one cache line."""
    sequence = np.random.SeedSequence([number % 2**63 for number in seed])
    return sequence.generate_state(16, np.uint64).astype(np.uint64)


@inline
def uniform(rng: Rng) -> float:
    """A number in [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    z = rng[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Rng, count: int) -> int:
    """A whole number in [0, count)."""
    return int(uniform(rng) * count)


@inline
def short(rng: Rng, longest: int) -> int:
    """A length in [1, longest], as likely in each doubling: mostly short, sometimes long."""
    return min(longest, int(math.exp(uniform(rng) * math.log(longest + 1.0))))


@inline
def allowance(rng: Rng, temperature: float) -> float:
    """How much worse a move may be and still be taken. Drawn first, it lets an evaluation stop early."""
    return -temperature * math.log(1.0 - uniform(rng))
