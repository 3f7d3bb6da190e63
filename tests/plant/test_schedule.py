from hypothesis import given
from hypothesis import strategies as st

from millwise.plant.cost import Kpis
from millwise.plant.plan import Plan
from millwise.plant.schedule import Activity, Block, Operation, Schedule
from millwise.plant.table import Table


def op(order, line, start, number=0):
    return Operation(order, "mill", line, start, start + 1.0, details={"pass": number}, number=number)


SETUP = Activity("mill", "B", "roll_change", 0.0, 1.0, "x")
TWO_LINES = Schedule.of([op("x", "B", 2.0), op("z", "A", 2.0), op("y", "A", 2.0), op("w", "A", 0.0)], [SETUP])


def test_work_that_starts_together_keeps_the_order_in_which_it_was_given():
    assert [row.order for row in TWO_LINES.operations] == list("wxzy")
    assert [row.order for row in Schedule.of_blocks(TWO_LINES.blocks).by_line["A"]] == list("wzy")


def test_a_block_of_columns_makes_no_rows_until_they_are_read():
    block = TWO_LINES.blocks["B"]
    tables = [Table.of_columns(t.kind, t.columns) for t in (block.operation_table, block.activity_table)]
    schedule = Schedule.of_blocks({"B": Block(*tables)})
    assert schedule.sharing(Schedule()) == schedule and tables[0].columns["start"].tolist() == [2.0]
    assert not any(table.has_rows for table in tables)
    assert (schedule.operations, schedule.activities) == ((op("x", "B", 2.0),), (SETUP,))


def test_equal_blocks_are_shared_with_an_earlier_schedule():
    assert Schedule(TWO_LINES.operations, TWO_LINES.activities).sharing(TWO_LINES) is TWO_LINES
    other = Schedule(TWO_LINES.operations)
    shared = other.sharing(TWO_LINES)
    assert shared == other != TWO_LINES and shared.blocks["A"] is TWO_LINES.blocks["A"]


places = st.tuples(st.sampled_from("AB"), st.integers(0, 30).map(float))


@given(st.lists(st.lists(st.tuples(st.integers(0, 49), st.none() | places), max_size=4), max_size=4))
def test_an_edited_schedule_is_like_one_made_anew(edits):
    rows = {n: op(f"o{n // 2}", "AB"[n % 3 == 0], float(n // 2), n % 2) for n in range(40)}
    schedule = Schedule.of([*rows.values(), op("other", "C", 0.0)])
    for edit in edits:
        before, exchanges = schedule, []
        assert before.last_end and before.operations_of("other")
        for n, place in edit:
            exchanges.append((rows.get(n), place and op(f"o{n // 2}", *place, n % 2)))
            rows[n] = exchanges[-1][1]
        schedule = before.with_operations(exchanges)
        anew = Schedule.of(schedule.operations)
        by_lines = before.with_blocks({n: before.block(n).with_work(anew.block(n).operations) for n in "AB"})
        assert sorted(schedule.operations, key=repr) == sorted(
            [*filter(None, rows.values()), op("other", "C", 0.0)], key=repr
        )
        for edited in (schedule, by_lines):
            assert edited == anew and edited.last_end == anew.last_end
            assert edited.blocks["C"] is before.blocks["C"]
            assert all(b.by_order.keys() == anew.blocks[n].by_order.keys() for n, b in edited.blocks.items())
            for order, ops in anew.by_order.items():
                assert edited.operations_of(order) == sorted(ops, key=lambda row: (row.start, row.number))


def test_a_plans_work_is_a_sequence_that_also_answers_next():
    plan = Plan(0.0, {"mill": TWO_LINES}, Kpis(0.0, 0.0, 0, 0.0, {}), {})
    assert (len(plan.operations), plan.operations[-1].order, plan.activities) == (4, "y", [SETUP])
    assert next(plan.operations).order == next(plan.operations).order == "w"
    rest = plan.operations
    assert [next(rest).order, next(rest).order, *(row.order for row in rest)] == list("wxzy")
