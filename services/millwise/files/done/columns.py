"""The columns of the file of what is done."""

from millwise.files.tables.columns import ORDER_ID, Wanted
from millwise.plant.plant import Plant
from millwise.stages.registry import history_of

OF_EVERY_ROW = (
    Wanted("stage", "text"),
    Wanted("line", "text", ("furnace",)),
    Wanted("end", "time", ("end time", "ended", "finish time")),
    Wanted("remaining_min", "number"),
    Wanted("campaign", "text", ("cast", "block", "roll set", "load")),
    Wanted("as_of", "time"),
)
OF_AN_ORDER = (
    ORDER_ID,
    Wanted("start", "time", ("start time", "started")),
    Wanted("step_no", "whole"),
    Wanted("number", "whole"),
    Wanted("hold", "flag", ("on hold", "quality hold")),
    Wanted("finished", "flag"),
)
OF_A_LINE = (Wanted("busy_until", "time"),)
_ALIASES = {"colour": ("color",), "weight_t": ("tonnes",), "rolled_h": ("hours rolled",)}


def done_columns(plant: Plant) -> dict[str, Wanted]:
    wanted = {column.name: column for column in (*OF_EVERY_ROW, *OF_AN_ORDER, *OF_A_LINE)}
    for settings in plant.stages.values():
        history = history_of(settings)
        for columns in (history.detail_columns(), *map(history.all_state_columns, settings.resources)):
            for name, kind in columns.items():
                coater = name.removeprefix("tanks.")
                aliases = _ALIASES.get(name, ()) if coater == name else (f"{coater} tank", f"tank {coater}")
                wanted.setdefault(name, Wanted(name, kind, aliases))
    return wanted
