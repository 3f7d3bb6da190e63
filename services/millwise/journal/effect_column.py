"""An event's effect as JSON. The keys are part of the stored format: add to them, but never drop one."""

from typing import Any

import orjson
from sqlalchemy import Dialect, Text, TypeDecorator

from millwise.plant.events import BookCounts, Effect


def effect_document(effect: Effect) -> dict[str, Any]:
    return {"no_effect": effect.no_effect or None, "book": effect.book and effect.book._asdict()}


class EffectColumn(TypeDecorator[Effect]):
    """NULL where there is nothing to say, as for every event of format 1."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Effect | None, dialect: Dialect) -> str | None:
        return None if value is None or value == Effect() else orjson.dumps(effect_document(value)).decode()

    def process_result_value(self, value: str | None, dialect: Dialect) -> Effect:
        if value is None:
            return Effect()
        document = orjson.loads(value)
        return Effect(document["no_effect"] or "", document["book"] and BookCounts(**document["book"]))
