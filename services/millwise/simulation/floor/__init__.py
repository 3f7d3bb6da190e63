"""A simulated shop floor. It is given plans, and reports what it does as a MES would."""

from millwise.simulation.floor.deviations import Deviations
from millwise.simulation.floor.shop_floor import ShopFloor

__all__ = ["Deviations", "ShopFloor"]
