"""How long a planner waits for the preview of a move, and how well the offered places foretell it."""

import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from random import Random

import click

from benchmarks.latency import serving
from benchmarks.load import percentile
from millwise.client import Client, ServiceError
from millwise.samples import six_stages

_NEAR = 20
"""A move goes up to so many places."""


def measure(client: Client, moves: int) -> tuple[dict[str, list[float]], Counter[tuple[bool, str]]]:
    """The milliseconds by question; and the moves by whether their place was said to fit, and by outcome."""
    random, ms, outcomes = Random(0), defaultdict[str, list[float]](list), Counter[tuple[bool, str]]()

    @contextmanager
    def timed(question: str) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        finally:
            ms[question].append(1000 * (time.monotonic() - began))

    work = [op for op in client.plan().operations if not op.number]
    by_stage = {op.stage: [other for other in work if other.stage == op.stage] for op in work[::10]}
    for turn in range(moves):
        stage = list(by_stage.values())[turn % len(by_stage)]
        op = random.choice(stage)
        since = stage[max(0, stage.index(op) - _NEAR)].start.ToJsonString()
        with timed("Where the rules allow it"):
            places = client.places(op.line, [op.order], since=since)
        line = random.choice(places).line
        place = random.choice([one for one in places if one.line == line][: 2 * _NEAR])
        where = {"after": place.after, "after_number": place.after_number} if place.after else {"next": True}
        move = {"id": str(uuid.uuid4()), "kind": "resequence", "line": line, "orders": [op.order], **where}
        with timed("The preview of a move"):
            try:
                warnings = client.what_if([move], 0.0, figures_only=True).plan.warnings
                outcome = "made, with a warning" if warnings else "made"
            except ServiceError:
                outcome = "refused"
        outcomes[not place.broken_rule, outcome] += 1
        stop = {"id": str(uuid.uuid4()), "kind": "line_down", "line": line}
        with timed("The preview of a breakdown"):
            client.what_if([stop], 0.0, figures_only=True)
    return ms, outcomes


@click.command()
@click.option("--orders", default=600)
@click.option("--moves", default=60)
def main(orders: int, moves: int) -> None:
    """Preview random moves at every stage of a generated works, through `millwise serve`."""
    with serving(six_stages(orders), {}) as client:
        ms, outcomes = measure(client, moves)
    breakdown = percentile(ms["The preview of a breakdown"], 0.5)
    click.echo("| | median ms | 95th percentile | ratio of medians |\n| --- | ---: | ---: | ---: |")
    for question, times in ms.items():
        median = percentile(times, 0.5)
        click.echo(
            f"| {question} | {median:.0f} | {percentile(times, 0.95):.0f} | {median / breakdown:.2f} |"
        )
    for (fits, outcome), count in sorted(outcomes.items()):
        click.echo(f"Said to {'fit' if fits else 'break a rule'}, and {outcome}: {count}")


if __name__ == "__main__":
    main()
