"""Generated plants are seeded, complete, and the same in memory as in files."""

from pathlib import Path

import pytest

from millwise.files.order_book import load_orders
from millwise.files.plant.plant_file import load_plant
from millwise.samples import (
    Generated,
    aluminium_plant,
    flow_shop,
    hybrid_flow_shop,
    melt_shop,
    six_stages,
    steel_works,
)
from millwise.stages.registry import KINDS, plant_document, samples_of

EXAMPLES = Path(__file__).parents[2] / "examples"
VARIANTS = [(kind, variant) for kind in KINDS for variant in samples_of(kind).VARIANTS]


def assert_reads_back(generated, folder):
    plant, orders = generated.load()
    generated.write(folder)
    read = load_plant(folder / "plant.yaml")
    assert plant_document(read) == plant_document(plant)
    assert [(o.id, o.due, o.specs) for o in load_orders(read, folder / "orders.csv")] == [
        (o.id, o.due, o.specs) for o in orders
    ]


@pytest.mark.parametrize(
    "make", [steel_works, six_stages, aluminium_plant, melt_shop, flow_shop, hybrid_flow_shop]
)
def test_a_plant_is_seeded_and_reads_back_from_its_files(make, tmp_path):
    assert make(30, 1) == make(30, 1) != make(30, 2)
    assert len(make(30, 1).rows) == 30
    assert_reads_back(make(30, 1), tmp_path)


@pytest.mark.parametrize(("kind", "variant"), VARIANTS)
def test_a_single_stage_reads_back_from_its_files(kind, variant, tmp_path):
    sample = samples_of(kind).sample(variant, 12, 0)
    assert_reads_back(Generated(sample.document(), sample.rows), tmp_path)


def test_even_a_small_book_reaches_every_stage():
    _, orders = six_stages(5, 3).load()
    assert {stage for order in orders for stage in order.route} == set(KINDS[:6])


@pytest.mark.parametrize("make", [steel_works, six_stages, melt_shop, flow_shop, hybrid_flow_shop])
def test_tightness_moves_only_the_due_dates(make):
    loose, tight = (make(40, 0, tightness).load()[1] for tightness in (0, 1))
    assert all(a.specs == b.specs and a.due > b.due for a, b in zip(loose, tight, strict=True))


@pytest.mark.parametrize(
    ("name", "make"),
    [("steel-works", steel_works), ("aluminium-plant", aluminium_plant), ("melt-shop", melt_shop)],
)
def test_the_examples_are_current(name, make):
    for file, text in make().files().items():
        assert (EXAMPLES / name / file).read_text() == text, (
            f"millwise generate {name} examples/{name} --force"
        )
