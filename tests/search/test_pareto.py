from itertools import combinations
from random import Random

import pytest

from millwise.search.pareto import choose, non_dominated


def hypervolume(points, corner=(200.0, 200.0)):
    area, ceiling = 0.0, corner[1]
    for x, y in sorted(points):
        area, ceiling = area + (corner[0] - x) * (ceiling - y), y
    return area


def test_beaten_and_repeated_points_are_left_out():
    points = [(3, 1), (1, 5), (2, 5), (1, 5), (2, 2), (4, 1)]
    assert choose(points, 10) == non_dominated(points) == [1, 4, 0]


def test_nothing_is_chosen_from_nothing_or_for_no_places():
    assert choose([], 3) == choose([(1, 2), (2, 1)], 0) == []


def test_a_single_place_goes_to_the_knee():
    assert choose([(0, 10), (1, 1), (10, 0)], 1) == [1]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_choice_has_both_ends_and_the_greatest_hypervolume(seed, count):
    rng = Random(seed)
    front = list(zip(sorted(rng.sample(range(100), 9)), sorted(rng.sample(range(100), 9))[::-1], strict=True))
    points = rng.sample(front, len(front))
    chosen = [points[index] for index in choose(points, count)]
    best = max(hypervolume([front[0], *inner, front[-1]]) for inner in combinations(front[1:-1], count - 2))
    assert chosen == sorted(set(chosen))
    assert (len(chosen), chosen[0], chosen[-1]) == (count, front[0], front[-1])
    assert hypervolume(chosen) == best
