import pytest
from click.testing import CliRunner

from millwise.cli.main import millwise
from millwise.journal.database import database_url
from tests.gateway.services import calm_plant, in_background


@pytest.fixture
def served_plant():
    return calm_plant()


@pytest.fixture
def run(tmp_path, monkeypatch, served_plant):
    """Types a command, against a service in this process."""

    def invoke(line, status=0, stdin=None):
        result = CliRunner().invoke(millwise, line, stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    monkeypatch.chdir(tmp_path)
    with in_background(database_url(tmp_path / "millwise-state"), plant=served_plant) as (address, _):
        monkeypatch.setenv("MILLWISE_ADDRESS", address)
        yield invoke
