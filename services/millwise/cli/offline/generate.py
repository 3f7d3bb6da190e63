"""`millwise generate`."""

import math
import shlex
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import click

from millwise.cli.common.options import FOLDER, SEED
from millwise.files import limits
from millwise.samples import (
    Generated,
    aluminium_plant,
    flow_shop,
    hybrid_flow_shop,
    melt_shop,
    six_stages,
    steel_works,
)
from millwise.samples.steel import USUAL_ORDERS
from millwise.stages.registry import KINDS, samples_of

PLANTS: Mapping[str, tuple[Callable[[int, int, float], Generated], int]] = {
    "steel-works": (steel_works, USUAL_ORDERS),
    "six-stages": (six_stages, 120),
    "aluminium-plant": (aluminium_plant, 40),
    "melt-shop": (melt_shop, 30),
    "flow-shop": (flow_shop, 50),
    "hybrid-flow-shop": (hybrid_flow_shop, 60),
}
"""Each whole plant with its usual number of orders."""


def _variants() -> str:
    return "\b\nVariants:\n" + "\n".join(
        f"  {kind}: {', '.join(samples_of(kind).VARIANTS)}" for kind in KINDS
    )


@click.command(epilog=_variants())
@click.argument("kind", metavar="KIND", type=click.Choice([*PLANTS, *KINDS]))
@click.argument("folder", type=FOLDER)
@click.option("--orders", type=click.IntRange(1, limits.ORDERS), metavar="N", help="Default: a usual number.")
@click.option("--seed", type=SEED, default=0, metavar="S", help="The same seed gives the same files.")
@click.option("--variant", metavar="NAME", help="For one stage: the form of its problem. Default: the first.")
@click.option("--tightness", type=click.FloatRange(0, 1), help="For a plant: of its due dates. Default: 0.5.")
@click.option("--force", is_flag=True, help="Overwrite the files of an earlier run.")
def generate(
    kind: str,
    folder: Path,
    orders: int | None,
    seed: int,
    variant: str | None,
    tightness: float | None,
    force: bool,
) -> None:
    """Write a generated plant file and order book into FOLDER.

    KIND is steel-works, six-stages, aluminium-plant, melt-shop, flow-shop, hybrid-flow-shop, or one of
    the stages listed below.
    """
    if kind in PLANTS:
        if variant or (tightness is not None and math.isnan(tightness)):
            raise click.UsageError("A whole plant takes no --variant, and a --tightness from 0 to 1.")
        make, usual = PLANTS[kind]
        generated = make(orders or usual, seed, 0.5 if tightness is None else tightness)
    elif tightness is not None:
        raise click.UsageError("--tightness is for a whole plant.")
    else:
        generated = _one_stage(kind, variant, orders, seed)
    print_next_step(generated.write(folder, overwrite=force))


def _one_stage(kind: str, variant: str | None, orders: int | None, seed: int) -> Generated:
    samples = samples_of(kind)
    variant = variant or next(iter(samples.VARIANTS))
    if variant not in samples.VARIANTS:
        raise click.BadParameter(f"{kind} has {', '.join(samples.VARIANTS)}.", param_hint="--variant")
    sample = samples.sample(variant, orders or samples.VARIANTS[variant], seed)
    return Generated(sample.document(), sample.rows)


def print_next_step(written: Sequence[Path]) -> None:
    """`written` begins with the plant file and the order book."""
    click.echo(f"Wrote {', '.join(map(str, written))}")
    done = [word for path in written if path.name == "done.csv" for word in ("--done", path)]
    click.echo(f"Next: millwise plan {shlex.join(map(str, [*written[:2], *done]))} --out plan.xlsx")
