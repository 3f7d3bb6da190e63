"""Units of measure: the one in each of our names, and those that other files use."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple


class Unit(NamedTuple):
    measures: str
    size: float
    zero: float = 0.0
    """Only temperatures have another."""

    def to(self, other: "Unit", value: float) -> float:
        if self == other:
            return value
        return float(f"{(value - self.zero) * self.size / other.size + other.zero:.12g}")


_POUND_T = 0.00045359237
_SPELLINGS = {
    "mm millimetre millimeter millimetres millimeters": Unit("length", 1),
    "cm": Unit("length", 10),
    "m metre meter metres meters": Unit("length", 1e3),
    "km": Unit("length", 1e6),
    "um μm micron microns": Unit("length", 1e-3),
    "in inch inches": Unit("length", 25.4),
    "mil mils": Unit("length", 0.0254),
    "ft foot feet": Unit("length", 304.8),
    "yd": Unit("length", 914.4),
    "mi mile miles": Unit("length", 1_609_344),
    "t tonne tonnes": Unit("weight", 1),
    "kg": Unit("weight", 1e-3),
    "lb lbs pound pounds": Unit("weight", _POUND_T),
    "klb kip kips": Unit("weight", 1000 * _POUND_T),
    "short_ton short_tons": Unit("weight", 2000 * _POUND_T),
    "long_ton long_tons": Unit("weight", 2240 * _POUND_T),
    "kn": Unit("weight", 1 / 9.80665),
    "s sec secs second seconds": Unit("time", 1),
    "min mins minute minutes": Unit("time", 60),
    "h hr hrs hour hours": Unit("time", 3600),
    "d day days": Unit("time", 86_400),
    "c degc celsius": Unit("temperature", 1),
    "f degf fahrenheit": Unit("temperature", 5 / 9, 32),
    "k kelvin": Unit("temperature", 1, 273.15),
    "m_per_min mpm": Unit("speed", 1),
    "m_per_s": Unit("speed", 60),
    "ft_per_min fpm": Unit("speed", 0.3048),
    "t_per_h tph": Unit("rate", 1),
    "kg_per_h": Unit("rate", 1e-3),
    "lb_per_h": Unit("rate", _POUND_T),
    "c_per_h": Unit("heating", 1),
    "f_per_h": Unit("heating", 5 / 9),
    "nm3": Unit("gas", 1),
    "nm3_per_h": Unit("gas flow", 1),
}
_UNITS: Mapping[str, Unit] = {
    name.replace("_", ""): unit for names, unit in _SPELLINGS.items() for name in names.split()
}
_OUR_ENDING = re.compile(
    r"(?:^|[_.])((?:m|t|c|nm3)_per_(?:min|h)|(?<!per_)(?:mm|km|m|t|c|s|min|h|nm3|minutes))$"
)
MINUTES = _UNITS["min"]
SECONDS = _UNITS["s"]


def words(text: str) -> list[str]:
    """The same for `min_speed_m_per_min`, `MinSpeed (m/min)` and `MIN SPEED [M PER MIN]`."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:400]))
    return re.findall(r"[^\W_]+", text.casefold().replace("/", " per ").replace('"', " in "))


def squashed(text: str) -> str:
    return "".join(words(text))


def unit_called(name: str) -> Unit | None:
    return _UNITS.get(squashed(name))


def split_name(name: str) -> tuple[str, Unit | None]:
    """One of our names as what it measures and in which unit: `width` and mm for `width_mm`."""
    ending = _OUR_ENDING.search(name)
    return (name[: ending.start()], unit_called(ending[1])) if ending else (name, None)


def names_like(unit: Unit) -> str:
    """For a message: the units that can be converted to this one."""
    return ", ".join(
        names.split()[0] for names, other in _SPELLINGS.items() if other.measures == unit.measures
    )
