"""What the journal stores of a new situation."""

from millwise.coordination.facts import Situation
from millwise.coordination.records import changed_records
from millwise.journal.packing import pack_plan
from millwise.journal.rows import Publication, Summary
from millwise.stages.registry import plant_document


def publication_of(
    situation: Situation, before: Situation | None, published_at: float, as_delta: bool
) -> tuple[Summary, Publication]:
    """Its events' outcomes are still to be added."""
    facts, plan = situation
    summary = Summary.of(plan, published_at)
    row = pack_plan(plan, before.plan if before and as_delta else None, summary)
    if before:
        return summary, Publication(row, changed_records(facts, before.facts))
    return summary, Publication(row, changed_records(facts), plant=plant_document(facts.plant))
