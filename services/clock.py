"""The one place that reads the calendar. Handlers learn the date from `day-started`."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from events.base import Event
from events.commands import DayStarted

BERLIN = ZoneInfo("Europe/Berlin")
SOURCE = "heatbill-clock"


def today() -> date:
    return datetime.now(BERLIN).date()


def day_started(day: date) -> Event[DayStarted]:
    """Every instance gives a day the same id, so it is stored once."""
    return Event(SOURCE, f"day-{day}", DayStarted(date=day))
