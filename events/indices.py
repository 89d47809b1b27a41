"""Published index values."""

from typing import Annotated

from pydantic import AfterValidator, Field, StrictBool, field_validator

from events.base import Payload, Topic
from events.periods import Period, parse_period
from events.tariff import BaseYear
from events.values import Day, Id, Number, OrDefault, Text


def _readable_period(text: str) -> str:
    parse_period(text)
    return text


PeriodText = Annotated[str, Field(max_length=21), AfterValidator(_readable_period)]


class IndexPublished(Payload):
    """Values of one series. A later value for the same base year and period is a revision."""

    event_name = "index-published"
    topic = Topic.INDICES

    series: Id
    base_year: BaseYear | None = None
    unit: Text | None = None
    values: Annotated[dict[PeriodText, Number], Field(max_length=20_000)]
    complete_through: Day | None = None
    correction: OrDefault[StrictBool] = False

    @field_validator("values")
    @classmethod
    def _name_each_period_once(cls, values: dict[str, Number]) -> dict[str, Number]:
        seen: dict[Period, str] = {}
        for text in values:
            if (twin := seen.setdefault(parse_period(text), text)) != text:
                raise ValueError(f"{twin} and {text} are the same period")
        return values

    @property
    def key(self) -> str:
        return self.series
