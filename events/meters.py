"""Meters and their registers (Zählerstände)."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from events.base import Payload, Topic
from events.units import Measure, MeterUnit
from events.values import Day, Id, NonNegative, Positive, Whole

ReadingQuality = Literal["remote", "staff", "customer", "estimated"]


class AboutMeter(Payload):
    topic = Topic.READINGS

    meter_id: Id
    date: Day
    unit: MeterUnit

    @property
    def key(self) -> str:
        return self.meter_id

    @property
    def business_date(self) -> Day:
        return self.date


class MeterInstalled(AboutMeter):
    """The meter counts for this contract from the start of `date`."""

    event_name = "meter-installed"

    contract_id: Id
    measures: Measure
    value: NonNegative | None = Field(description="Null at a change of tenant without a reading.")
    digits: Annotated[Whole, Field(ge=1, le=15)] | None = None
    factor: Positive | None = None

    @model_validator(mode="after")
    def _fits_the_display(self) -> Self:
        if self.digits and self.value and self.value >= 10**self.digits:
            raise ValueError(f"value {self.value} does not fit into {self.digits} digits")
        return self


class MeterRead(AboutMeter):
    """The register at the end of `date`. A later reading for that day replaces it."""

    event_name = "meter-read"

    value: NonNegative
    quality: ReadingQuality | None = None


class MeterRemoved(AboutMeter):
    """The last register, at the end of `date`."""

    event_name = "meter-removed"

    value: NonNegative
