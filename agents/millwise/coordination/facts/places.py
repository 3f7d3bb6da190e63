"""What an order's log says of its places in the lines' sequences."""

from collections.abc import Iterable

from millwise.coordination.facts.model import Place, Statement

_LAPSING_KINDS = ("material_delayed", "quality_hold", "rework", "order_cancelled", "dropped")


def places_in(statements: Iterable[Statement]) -> dict[str, tuple[Place, ...]]:
    """By stage. The statements are those in force, by time."""
    places: dict[tuple[str, int], Place] = {}
    for said in statements:
        key = said.stage, said.number or 0
        if said.kind == "relinked" and not said.line:
            places.pop(key, None)
        elif said.kind == "resequence" or (said.kind == "relinked" and key in places):
            places[key] = Place(key[1], said.line, **said.details or {})
        elif said.kind in _LAPSING_KINDS:
            places = {key: place._replace(lapsed=True) for key, place in places.items()}
        elif said.kind in ("pin", "unpin"):
            places = {key: place for key, place in places.items() if key[0] != said.stage}
    by_stage: dict[str, tuple[Place, ...]] = {}
    for (stage, _), place in sorted(places.items()):
        by_stage[stage] = (*by_stage.get(stage, ()), place)
    return by_stage
