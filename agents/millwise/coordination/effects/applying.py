"""Hands each kind of event to its effect."""

from millwise.coordination import history
from millwise.coordination.effects import book, lines, orders, reports, resequencing, retraction
from millwise.coordination.effects.statements import statement_of
from millwise.coordination.facts import Accepted
from millwise.coordination.state.revision import Revision, UnknownNameError
from millwise.plant import events
from millwise.plant.errors import Fault, InputError
from millwise.plant.events import Effect
from millwise.plant.plant import Plant


def apply(revision: Revision, accepted: Accepted) -> Effect:
    """Moves the clock on to the event's arrival and applies it. Raises `InputError` to refuse it.

    Reports leave the revision unsettled, so that a run of them is worked into the schedules once.
    """
    event, before = accepted.event, revision.now
    _check_names(revision.plant, event)
    revision.now = max(before, accepted.now)
    try:
        said = statement_of(revision, event)
        if isinstance(event, events.OperationReport):
            return reports.report(revision, event, said)
        history.await_reports(revision)
        history.settle(revision)
        match event:
            case events.Retract():
                effect = retraction.retract(revision, event, said, accepted.now)
            case events.BookReplaced():
                effect = book.replace_book(revision, event, said)
            case events.Resequence():
                effect = resequencing.resequence(revision, event, said)
            case _ if isinstance(event, lines.LineEvent):
                effect = lines.change_line(revision, event, said)
            case _:
                effect = orders.change_order(revision, event, said)
    except InputError:
        revision.now = before
        raise
    history.settle(revision)
    return effect


def _check_names(plant: Plant, event: events.Event) -> None:
    stage, line = getattr(event, "stage", None), getattr(event, "line", None)
    if stage is not None and stage not in plant.stages:
        raise UnknownNameError(
            Fault(f"no stage is called {stage!r}; there are {', '.join(plant.stages)}", "stage")
        )
    known = plant.stages[stage].resources if stage else tuple(plant.stage_of)
    if line is not None and line not in known:
        message = f"{stage or 'the plant'} has no line called {line!r}; there are {', '.join(known)}"
        raise UnknownNameError(Fault(message, "line"))
