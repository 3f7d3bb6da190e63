"""What the journal stores of a new situation."""

import asyncio
import time
from collections.abc import Sequence
from typing import NamedTuple

from millwise.coordination.coordinator import Coordinator, Reaction
from millwise.coordination.facts import Accepted, Situation
from millwise.coordination.facts.records import changed_records
from millwise.journal.packing import Packer
from millwise.journal.rows import Publication, Summary
from millwise.stages.registry import plant_document


class Packed(NamedTuple):
    summary: Summary
    publication: Publication
    """Still without its events' outcomes."""


def pack(situation: Situation, before: Situation | None, packer: Packer) -> Packed:
    facts, plan = situation
    row = packer.pack(plan, summary := Summary.of(plan, time.time()))
    if before:
        return Packed(summary, Publication(row, changed_records(facts, before.facts)))
    return Packed(summary, Publication(row, changed_records(facts), plant=plant_document(facts.plant)))


async def react_and_pack(
    coordinator: Coordinator, before: Situation, events: Sequence[Accepted], packer: Packer
) -> tuple[Reaction, Packed]:
    """Packs in the coordinator's process, and each stage while those downstream are still at work."""
    reaction = await coordinator.react(before, events, on_schedule=packer.prepare)
    return reaction, await asyncio.to_thread(pack, reaction.situation, before, packer)
