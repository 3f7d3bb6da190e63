"""What lateness costs each piece of a customer order, for searches that price orders one by one.

By default the pieces share its price equally, which charges for their mean lateness. That is never above the
true cost, which is that of the last piece. The prices here are those of one draft, and are nearer the truth
for changes to it.
"""

from collections.abc import Mapping
from dataclasses import replace

from millwise.coordination.rounds.workload import Workload
from millwise.plant.schedule import Schedule
from millwise.plant.timeline import EPS

Terms = dict[str, tuple[float, float]]
"""By piece: a due time and a priority."""


def piece_terms(workload: Workload, schedules: Mapping[str, Schedule], last_share: float) -> Terms:
    """The pieces that end in this last share of a late order's lateness share its price.

    Any other piece pays the whole price for making its order later than it is.
    """
    ends = workload.piece_ends(schedules)
    terms: Terms = {}
    for pieces, due, priority in workload.customers.values():
        own = {piece: ends[piece] for piece in pieces if piece in ends}
        latest = max([due, *own.values()])
        last = [piece for piece, end in own.items() if end > latest - last_share * (latest - due) + EPS]
        terms |= dict.fromkeys(own, (latest, priority))
        terms |= dict.fromkeys(last, (due, priority / max(1, len(last))))
    return terms


def with_terms(workload: Workload, terms: Terms) -> Workload:
    """Only what the agents see changes. Drafts are measured as before."""
    views = {}
    for stage, view in workload.views.items():
        own = ((piece, view.visits[piece], *terms[piece]) for piece in terms.keys() & view.visits.keys())
        visits = {piece: visit._replace(due=due, priority=priority) for piece, visit, due, priority in own}
        views[stage] = view._replace(visits={**view.visits, **visits})
    return replace(workload, views=views)
