import pytest

from millwise.journal.database import database_url
from tests.gateway.services import at_work
from tests.journal.databases import postgres, url

__all__ = ["postgres", "url"]


@pytest.fixture
def sqlite(tmp_path):
    return database_url(tmp_path)


@pytest.fixture
async def service(sqlite):
    async with at_work(sqlite) as service:
        yield service
