from dataclasses import replace

import pytest

from millwise.search.budget import Budget
from millwise.stages.common.schedules import Wanted
from millwise.stages.common.value import value
from millwise.stages.heat_treatment.arrays import Case
from millwise.stages.heat_treatment.rules import report
from millwise.stages.heat_treatment.schedules import followed
from tests.stages.heat_treatment.cases import in_order, job, problem, work
from tests.stages.heat_treatment.test_exact import every_schedule, optimiser, tight


def gas(*jobs, **settings):
    case = problem(*jobs, **settings)
    return report(work(case, optimiser.follow(case, in_order(*(one.id for one in jobs))))).cost


def test_small_orders_of_one_recipe_burn_what_one_large_order_does():
    small = [job(name, pieces=10) for name in "ABC"]
    assert gas(*small, shared_dwell_gas=True) == pytest.approx(gas(job("A", pieces=30))) == pytest.approx(600)
    assert gas(*small) == pytest.approx(900)


@pytest.mark.parametrize(("ready", "burnt"), [(14, 450 + 60), (60, 600)])
def test_the_time_between_two_orders_is_not_shared(ready, burnt):
    first, second = job("A", pieces=10, due=30), job("B", pieces=10, ready=ready)
    assert gas(first, second, shared_dwell_gas=True) == pytest.approx(burnt)


@pytest.mark.parametrize(
    ("variant", "seed"), [("week", 0), ("released", 1), ("released", 2), ("measured", 3)]
)
@pytest.mark.parametrize("under_way", [False, True])
def test_the_search_prices_it_as_the_checker_does_and_finds_the_best_order(variant, seed, under_way):
    case = tight(variant, 6, seed)
    settings = type(case.settings).model_validate(case.settings.model_dump() | {"shared_dwell_gas": True})
    case = replace(case, settings=settings)
    if under_way:
        begun = optimiser.build(case)
        past = begun.past(now := begun.operations[0].start + 1)
        jobs = [j._replace(ready=max(j.ready, now)) for j in case.jobs if j.id not in past.by_order]
        case = replace(case, jobs=jobs, now=now, past=past)
    schedules, arrays = list(every_schedule(case)), Case(case)
    for schedule in schedules[::7]:
        own = optimiser.fixed_cost(arrays) + followed(arrays, Wanted(arrays, schedule)).value
        assert own == pytest.approx(value(case, schedule))
    least = min(value(case, schedule) for schedule in schedules)
    searched = optimiser.improve(case, optimiser.build(case), Budget(moves=20_000), seed).schedule
    assert optimiser.bound(case) - 1e-6 <= least == pytest.approx(value(case, searched))
