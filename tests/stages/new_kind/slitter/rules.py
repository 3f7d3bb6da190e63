from itertools import pairwise

from millwise.plant.plan import Report


def violations(work):
    for operations in work.schedule.by_line.values():
        for op in operations:
            yield from work.lasts(op, work.specs[op.order].minutes)
        for before, op in pairwise(operations):
            yield from work.set_up("knife_change", before.end, op, 0)


def report(work):
    lines = ([work.specs[op.order].width_mm for op in own] for own in work.schedule.by_line.values())
    changes = sum(a != b for widths in lines for a, b in pairwise(widths))
    return Report(changes * work.settings.knife_change_cost, {"knife_changes": changes})
