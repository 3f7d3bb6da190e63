"""`millwise schema`."""

import json

import click

from millwise.files.plant.plant_schema import plant_schema


@click.command()
def schema() -> None:
    """Print the JSON Schema of the plant file, with which an editor completes and checks its keys."""
    click.echo(json.dumps(plant_schema(), indent=1))
