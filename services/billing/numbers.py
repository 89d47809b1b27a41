"""Invoice numbers without gaps, and without making workers wait for each other.

A worker decides with stand-ins. They become numbers under the log's lock, in the transaction that stores
the documents, so a number is either used or never drawn.
"""

import re
import secrets
from collections.abc import Sequence
from datetime import date

from events.base import Payload
from events.invoices import NumberedDocument
from services.store.log import LogWriter
from services.store.rows import Entry


class StandIns:
    def __init__(self, prefix: str) -> None:
        self._prefix, self._drawn = prefix, 0
        # Random, so that nobody's text can be taken for one. It sorts after real numbers, as they will.
        self._mark = f"~{secrets.token_hex(12)}"
        self._pattern = re.compile(f"{self._mark}[0-9]{{9}}")
        self._used: list[tuple[int, str]] = []

    def draw(self, day: date) -> str:
        self._drawn += 1
        return f"{self._prefix}{day.year}-{self._mark}{self._drawn:09}"

    def keep(self, decisions: Sequence[Payload]) -> None:
        """Only the documents named here get a number."""
        for document in decisions:
            if isinstance(document, NumberedDocument):
                self._used.append((document.issue_date.year, document.number.rpartition("-")[2]))

    async def numbered(self, log: LogWriter, entries: list[Entry]) -> list[Entry]:
        last: dict[int, int] = {}
        counters: dict[str, str] = {}
        for year, stand_in in self._used:
            if year not in last:
                query = "SELECT coalesce(max(counter), 0) FROM invoices WHERE year = $1"
                last[year] = await log.connection.fetchval(query, year)
            last[year] += 1
            counters[stand_in] = f"{last[year]:06}"
        if not counters:
            return entries
        return [e._replace(data=self._pattern.sub(lambda found: counters[found[0]], e.data)) for e in entries]
