"""A generated plant with its order book, in memory or as files."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order, read_order
from millwise.plant.plant import Plant
from millwise.stages.registry import read_plant, settings_of

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Generated:
    document: Mapping[str, Any]
    """The plant file's content, with the rows of any table in place."""
    rows: Sequence[Mapping[str, str]]
    """The order book."""
    done: Sequence[Mapping[str, str]] = ()
    """The rows of a file of what is done, if the plant is running at its start."""

    def load(self) -> tuple[Plant, list[Order]]:
        plant = read_plant(self.document)
        return plant, [read_order(plant, row["id"], row) for row in self.rows]

    def files(self) -> dict[str, str]:
        """The text of plant.yaml, orders.csv, each table and any done.csv, by file name."""
        tables: dict[str, str] = {}
        stages = {name: dict(settings) for name, settings in self.document["stages"].items()}
        for name, settings in stages.items():
            for key in settings_of(settings.get("kind", name)).tables:
                if settings.get(key):
                    file = f"{name}-{key}.csv" if f"{key}.csv" in tables else f"{key}.csv"
                    tables[file], settings[key] = csv_text(settings[key]), file
        plant = "# Generated data, not a real plant's.\n" + yaml_text({**self.document, "stages": stages})
        done = {"done.csv": csv_text(self.done)} if self.done else {}
        return {"plant.yaml": plant, "orders.csv": csv_text(self.rows), **tables, **done}

    def write(self, folder: str | Path, *, overwrite: bool = True) -> list[Path]:
        return write_files(Path(folder), self.files(), overwrite=overwrite)


def write_files(folder: Path, files: Mapping[str, str], *, overwrite: bool) -> list[Path]:
    """Writes all the files or, if one is in the way, none."""
    paths = [folder / name for name in files]
    if not overwrite and (taken := [path for path in paths if path.exists()]):
        raise InputError(*(Fault("exists already; choose another folder", file=str(path)) for path in taken))
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in zip(paths, files.values(), strict=True):
        with path.open("w" if overwrite else "x", encoding="utf-8", newline="") as file:
            file.write(text)
    return paths


def csv_text(rows: Sequence[Row], columns: Iterable[str] = ()) -> str:
    header = dict.fromkeys([*columns, *(column for row in rows for column in row)]) or ["id"]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(header), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


class _Dumper(yaml.SafeDumper):
    """Writes as a person would: no anchors, and lists indented under their key."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)


def yaml_text(document: Mapping[str, Any]) -> str:
    return yaml.dump(
        dict(document),
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        width=110,
        allow_unicode=True,
    )
