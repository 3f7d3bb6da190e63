import pytest

from tests.coordination.plants import LivePlant, three_in_a_row, two_stages


@pytest.fixture
async def live():
    plant = two_stages()
    return await LivePlant.start(plant, three_in_a_row(plant))
