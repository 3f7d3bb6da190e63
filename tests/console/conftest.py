import pytest
import pytest_asyncio

from benchmarks.browser import chromium
from millwise.journal.database import database_url


@pytest.fixture
def sqlite(tmp_path):
    return database_url(tmp_path)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    async with chromium() as browser:
        yield browser
