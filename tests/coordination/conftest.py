import pytest

from tests.coordination.plants import Shift, three_in_a_row, two_stages


@pytest.fixture
async def shift():
    plant = two_stages()
    return await Shift.start(plant, three_in_a_row(plant))
