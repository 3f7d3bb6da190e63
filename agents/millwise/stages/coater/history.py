"""How a coating line's reports are read."""

from millwise.stages.coater.model import CREW_WORK, SAMPLE, Coil, Settings
from millwise.stages.history import StageHistory


class History(StageHistory[Settings, Coil]):
    parallel_setups = CREW_WORK
    adjoining_setups = (SAMPLE,)
