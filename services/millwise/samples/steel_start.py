"""What the generated steel works is doing at its start, as the rows of a file of what is done."""

from collections.abc import Mapping, Sequence

from millwise.stages.common.sample import after

_BEGUN = {
    "hot_mill": ("HSM", 4),
    "pickling": ("PL", 7),
    "cold_mill": ("CRM", 5),
    "annealing": ("CAL1", 20),
    "galvanizing": ("CGL", 15),
}
"""By stage: a line, and the minutes since its order began."""
_IN_THE_LADLE = 10
"""The slabs whose steel is on its way to the casters."""


def under_way(book: Sequence[Mapping[str, str]]) -> list[dict[str, str]]:
    """Each of these lines runs the first order of its stock, and the casters are about to begin."""
    rows = []
    for stage, (line, minutes) in _BEGUN.items():
        stock = (row for row in book if row["route"].startswith(stage) and not row["release"])
        if row := next(stock, None):
            rows.append({"order": row["id"], "line": line, "start": after(-minutes)})
    melted = [row for row in book if row["route"].startswith("melt_shop")][:_IN_THE_LADLE]
    rows += ({"order": row["id"], "stage": "melt_shop"} for row in melted)
    return [*rows, {"line": "BA1", "busy_until": after(8 * 60)}]
