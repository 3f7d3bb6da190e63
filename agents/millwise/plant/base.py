"""The base of every validated model, and the value types that they share."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from millwise.plant.timeline import HORIZON_MIN


def _printable(text: str) -> str:
    if any(char < " " or char == "\x7f" for char in text):
        raise ValueError("must not hold control characters")
    return text


Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200), AfterValidator(_printable)
]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Size = Annotated[float, Field(gt=0, le=1e9)]
Minutes = Annotated[float, Field(ge=0, le=HORIZON_MIN / 20)]


class Model(BaseModel):
    """Immutable settings: an unknown key, NaN or infinity is an error."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        populate_by_name=True,
        use_attribute_docstrings=True,
    )
