"""Rows that share a customer order are late together, and a row may stand for many pieces."""

from itertools import accumulate, permutations
from random import Random

import pytest
from openpyxl import load_workbook

from millwise import api
from millwise.coordination.queries.promise import promise
from millwise.coordination.queries.why import why
from millwise.files.order_book import parse_orders
from millwise.files.plans.plan_json import plan_document
from millwise.plant.errors import InputError
from millwise.stages.common.sample import START, after
from millwise.stages.registry import read_plant
from tests.coordination.plants import SEARCH, LivePlant, book, row
from tests.files.books import places, refusal

COLUMNS = {"column": "sale", "count_column": "coils", "tonnage_column": "order_t"}


def shop(stages=1, rule=COLUMNS, **objective):
    lines = {f"s{n}": {"kind": "line", "lines": [{"name": f"L{n}"}]} for n in range(stages)}
    prices = {"tardiness_per_h": 60, "late_order": 100, **objective}
    return read_plant(
        {"start": START.isoformat(), "objective": prices, "stages": lines, "customer_orders": rule}
    )


def read(text):
    return parse_orders(shop(), f"id,sale,coils,order_t,weight_t,minutes\n{text}".encode(), "orders")


async def three_pieces_and_another():
    """A ends at 180, an hour late, and B on time."""
    plant = shop()
    pieces = {f"A{n}": row(120, sale="A") for n in (1, 2, 3)}
    return await LivePlant.start(plant, book(plant, **pieces, B=row(600)))


async def test_a_customer_order_is_late_once_and_by_its_last_piece():
    plant = shop()
    orders = book(plant, A1=row(30, sale="A"), A2=row(500, sale="A", priority=2), A3=row(sale="A"))
    kpis = (await LivePlant.start(plant, orders)).plan.kpis
    assert (kpis.late_orders, kpis.tardiness_h, kpis.cost) == (1, 2.5, 2 * (150 + 100))
    assert kpis.lower_bound <= kpis.cost


async def test_without_the_setting_the_column_means_nothing():
    plant = shop(rule=None)
    orders = book(plant, **{f"A{n}": row(30, customer_order="A") for n in range(3)})
    assert (await LivePlant.start(plant, orders)).plan.kpis.late_orders == 3


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("stages", [1, 2])
async def test_no_running_order_is_cheaper(stages, seed):
    """Of two lines in series the second takes a minute, so one order for both is best."""
    rng, plant = Random(seed), shop(stages)
    terms = {sale: (rng.randint(40, 200), rng.choice([1, 3])) for sale in "ABC"}
    pieces = [(sale, rng.randint(10, 60)) for sale in "AAABBC"]
    rows = {
        f"P{n}": row(terms[sale][0], minutes, sale=sale, priority=terms[sale][1]) | {"s1.minutes": "1"}
        for n, (sale, minutes) in enumerate(pieces)
    }

    def cost(order):
        ends = dict(
            zip((sale for sale, _ in order), accumulate(minutes for _, minutes in order), strict=True)
        )
        late = {sale: end + stages - 1 - terms[sale][0] for sale, end in ends.items()}
        return sum(terms[sale][1] * (minutes + 100) for sale, minutes in late.items() if minutes > 0)

    live = await LivePlant.start(plant, book(plant, **rows))
    assert live.plan.kpis.cost == pytest.approx(min(map(cost, permutations(pieces))))


async def test_the_service_level_counts_customer_orders():
    plant = shop(max_late_orders=1)
    orders = book(plant, **{f"A{n}": row(30, sale="A") for n in range(3)}, B=row(60, priority=0.1))
    live = await LivePlant.start(plant, orders)
    assert (live.plan.kpis.late_orders, live.plan.warnings, live.op("B", "s0").start) == (1, (), 0)


def test_a_count_or_a_tonnage_makes_pieces():
    orders = read("X,,2,,25,10\nY,S7,,60,25,10\nZ,S7,,,25,10\n")
    assert [(order.id, order.customer_order) for order in orders] == [
        *((f"X/{n}", "X") for n in (1, 2)),
        *((f"Y/{n}", "S7") for n in (1, 2, 3)),
        ("Z", "S7"),
    ]
    assert dict(orders[0].fields) == {"sale": "X", "weight_t": "25", "minutes": "10"}


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ("X,,2.5,,25,10", (2, "coils")),
        ("X,,0,,25,10", (2, "coils")),
        ("X,,many,,25,10", (2, "coils")),
        ("X,,,1e9,25,10", (2, "order_t")),
        ("X,,2,50,25,10", (2, "order_t")),
        ("X,,,50,,10", (2, "weight_t")),
        ("X/2,,,,25,10\nX,,2,,25,10", (3, "id")),
        ("X,,2,,25,10\nX/2,,,,25,10", (3, "id")),
    ],
)
def test_a_row_that_cannot_be_parted_is_named(rows, place):
    assert places(refusal(read, rows)) == [place]


def test_a_book_without_the_column_is_refused():
    faults = refusal(parse_orders, shop(rule={"column": "sale"}), b"id,sales,minutes\nX,1,10\n", "orders")
    assert places(faults) == [(1, "customer_orders.column")]
    assert "did you mean sales" in faults[0].message


async def test_events_take_rows_of_many_pieces_and_names_of_customer_orders():
    live = await three_pieces_and_another()
    await live.send("order_added", 0, order="N", fields=row(2000, coils=2))
    assert [op.order for op in live.plan.operations if op.order[0] == "N"] == ["N/1", "N/2"]
    await live.send("order_changed", 0, order="A", fields={"due": after(1000)})
    assert live.plan.kpis.late_orders == 0
    await live.send("quality_hold", 0, order="N")
    assert set(live.plan.unplanned) == {"N/1", "N/2"}
    await live.send("retract", event=live.sent[-1])
    await live.send("order_cancelled", 0, order="A")
    assert {op.order for op in live.plan.operations} == {"B", "N/1", "N/2"}
    await live.send("book_replaced", 0, orders={"N": row(2000, coils=3)})
    assert tuple(live.effect.book) == (1, 0, 1)


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [
        ("order_changed", {"fields": {"coils": "5"}}, "only where an order is added"),
        ("pin", {"stage": "s0"}, "name one of its pieces, such as A1"),
    ],
)
async def test_what_would_have_no_effect_on_a_customer_order_is_refused(kind, fields, message):
    with pytest.raises(InputError, match=message):
        await (await three_pieces_and_another()).send(kind, 0, order="A", **fields)


async def test_moving_a_piece_to_another_customer_order_changes_the_figures():
    live = await three_pieces_and_another()
    last = max(("A1", "A2", "A3"), key=lambda piece: live.op(piece, "s0").end)
    await live.send("order_changed", 0, order=last, fields={"sale": "C", "due": after(900)})
    assert live.plan.kpis.cost == 0


async def test_why_and_the_plan_file_speak_of_the_customer_order():
    live = await three_pieces_and_another()
    answer = why(live.situation, "A")
    assert (answer.order, answer.end, answer.late_min) == ("A", 180, 60)
    assert (
        answer.summary.startswith("Customer order A ends")
        and "60 min late, with 1 of its 3" in answer.summary
    )
    assert all("Customer order A" in why(live.situation, piece).summary for piece in ("A1", "A3"))
    (entry,) = plan_document(live.situation.facts.plant, live.plan, live.situation.facts.orders)[
        "customer_orders"
    ]
    assert (entry["id"], entry["pieces"], entry["late_min"]) == ("A", ["A1", "A2", "A3"], 60)
    await live.send("quality_hold", 0, order="A2")
    assert (
        "1 of its 3 pieces not planned. A2 is not planned: on quality hold"
        in why(live.situation, "A").summary
    )


async def test_the_workbook_lists_customer_orders(tmp_path):
    facts, plan = (await three_pieces_and_another()).situation
    api.write_plan(facts.plant, plan, tmp_path / "plan.xlsx", facts.orders)
    rows = load_workbook(tmp_path / "plan.xlsx")["Summary"].values
    assert [(row[1], row[3].hour, row[4]) for row in rows if row[0] == "A"] == [(3, 9, 1)]


async def test_a_promise_is_for_the_last_piece_and_displaces_whole_customer_orders():
    live = await three_pieces_and_another()
    answer = await promise(live.coordinator, live.situation, "N", row(coils=2, sale="A"), SEARCH)
    assert answer.end == 180  # one piece of A is inside the frozen window
    assert sorted(answer.displaced) == [("A", 120, False), ("B", 120, False)]
    assert answer.added_cost == 120


async def test_pieces_leave_the_plan_together():
    plant = shop()
    orders = book(plant, A1=row(60, sale="A"), B=row(120), C=row(180), A2=row(sale="A", release=after(5000)))
    live = await LivePlant.start(plant, orders)
    later = await live.coordinator.tick(live.situation, 3000)
    assert "A1" in later.facts.entries and later.facts.retired
