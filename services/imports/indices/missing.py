"""The index values that pending prices wait for."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from projections.catalog import Catalog


class Missing(NamedTuple):
    needed_on: date
    """The day on which the prices start."""
    tariff_id: str
    series: str
    base_year: int | None
    periods: tuple[str, ...]
    price_ids: tuple[str, ...]


def missing_values(catalog: Catalog) -> list[Missing]:
    """For every adjustment with a gap, up to each price's next one. The most urgent come first."""
    prices: defaultdict[Missing, list[str]] = defaultdict(list)
    for tariff_id in catalog.tariff_ids:
        for sheet in catalog.price_list(tariff_id).sheets:
            for price in sheet.data.pending:
                for gap in price.missing:
                    need = Missing(
                        sheet.data.effective_date, tariff_id, gap.series, gap.base_year, gap.periods, ()
                    )
                    prices[need].append(price.price_id)
    found = (need._replace(price_ids=tuple(price_ids)) for need, price_ids in prices.items())
    return sorted(found, key=lambda need: need[:3])
