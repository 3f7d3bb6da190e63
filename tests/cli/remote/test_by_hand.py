"""A planner's own changes, as commands and so over gRPC."""

import json

import openpyxl

from millwise.cli.remote import event


def on_a1(run):
    return "".join(op["order"] for op in json.loads(run("next A1 --json"))["operations"])


def test_work_is_moved_fixed_compared_and_put_back(run):
    assert "after X  fits" in run("places A1 Z")
    assert "If Z to run after X on A1" in run("sequence A1 Z --after X --what-if")
    run("sequence A1 Z --after X --wait")
    run("fix-next A1 2 --wait")
    assert on_a1(run) == "XZY" and "pinned to run next on A1" in run("why X")
    assert "Now late: 1 order, such as Y" in run("compare 1")
    assert "Undone: X, Z to run next on A1" in run("undo")
    assert "back to the decisions of version 1" in run("go-back 1") and on_a1(run) == "XZY"
    run("go-back 1 --adopt")
    assert on_a1(run) == "XYZ"


def test_a_workbook_with_moved_rows_is_put_into_force(run, tmp_path):
    run("started X first A1 --wait")
    run("show --out plan.xlsx")
    assert "moves no order" in run("running-order plan.xlsx", status=2)
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    sheet = workbook["A1"]
    rows = {row[0].value: row[0].row for row in sheet.iter_rows()}
    sheet.move_range(f"A{rows['Y']}:AZ{rows['Y']}", rows=2)
    workbook.save(tmp_path / "plan.xlsx")
    assert "millwise adopt" in run("running-order plan.xlsx") and on_a1(run) == "XYZ"
    run("running-order plan.xlsx --adopt")
    assert on_a1(run) == "XZY"
    (tmp_path / "list.csv").write_text("order\nY\nZ\nQ\n")
    assert "list.csv, row 4, field order: no order is called 'Q'" in run("running-order list.csv", status=2)


def test_a_book_is_counted_first_and_a_large_cancellation_is_asked_about(run, tmp_path, monkeypatch):
    (tmp_path / "book.csv").write_text("id,family,minutes,priority\nX,F,60,1\nY,F,60,1\nW,F,60,1\n")
    for edit in ("change X priority=5", "cancel Y", "add N --like Z"):
        run(f"{edit} --wait")
    assert run("book book.csv --dry-run").splitlines()[:5] == [
        "It would add 2, change 1 and cancel 2 orders.",
        "Cancelled: Z, N",
        "Overwritten: X priority was set to 5 by hand, and becomes 1",
        "Overwritten: Y was cancelled by hand, and comes back",
        "Overwritten: N was added by hand, and is cancelled",
    ]
    monkeypatch.setattr(event, "_is_at_terminal", lambda: True)
    assert "Cancel 2 orders?" in run("book book.csv --wait", status=1, stdin="n\n") and "Z" in on_a1(run)
    run("book book.csv --wait", stdin="y\n")
    assert sorted(on_a1(run)) == [*"WXY"]


def test_a_stop_keeps_its_reason(run):
    run("down A1 --for 30m --reason 'tundish nozzle' --wait")
    assert "(tundish nozzle)" in run("versions") and "(tundish nozzle)" in run("why X")
