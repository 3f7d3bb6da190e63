from dataclasses import replace

import numpy as np

from millwise.journal.packing import unpack_plan
from millwise.plant.plan import Report
from tests.journal.plans import publications, successive_plans


def test_every_version_comes_back_exactly():
    plans, chain = list(successive_plans(120)), []
    for plan, publication in zip(plans, publications(plans), strict=True):
        chain = [publication.row] if publication.row.whole else [*chain, publication.row]
        assert unpack_plan(chain) == plan


def test_a_small_change_takes_little_room_and_a_whole_version_comes_now_and_then():
    rows = [publication.row for publication in publications(successive_plans(600, orders=300))]
    deltas = [len(row.body) for row in rows if not row.whole]
    assert max(deltas) < len(rows[0].body) / 30
    assert 2 <= len(rows) - len(deltas) <= 4


def test_an_optimisers_numpy_numbers_are_stored_as_plain_ones():
    report = Report(np.float64(0.1), {"casts": np.int32(2)}, [{"full": np.bool_(True)}])
    plan = replace(next(successive_plans(1)), reports={"a": report})
    (publication,) = publications([plan])
    assert unpack_plan([publication.row]).reports == {"a": Report(0.1, {"casts": 2}, [{"full": True}])}
