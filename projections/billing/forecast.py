"""What a year will cost at the newest prices."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import partial

from events.accounts import Forecast
from events.invoices import Line
from events.periods import DAY, Period
from events.rounding import divide_rounded
from events.units import Measure, price_unit
from projections.billing.bands import Bands
from projections.billing.charges import Charge, charge, in_season
from projections.billing.lines import gross_of, supply_lines, total, vat_totals
from projections.billing.own_prices import OwnPrices
from projections.billing.registers import in_thousandths
from projections.billing.seasons import weights_for
from projections.contract import Contract
from projections.vat import VatRates

# Any common year will do, and makes a yearly price cost the same under every proration.
_YEAR = Period(date(2001, 1, 1), date(2001, 12, 31))

_Priced = tuple[list[Charge], list[Charge]]
"""The charges on time and consumption, and the surcharges."""


def forecast(contract: Contract, day: date, kwh: Decimal, m3: Decimal) -> Forecast:
    """Raises `Blocked` if a price has never been known."""
    own, catalog = OwnPrices.on(contract, day), contract.catalog
    priced = catalog.remembered((own, day), lambda: _priced(own, catalog.vat, day))
    vat = vat_totals(_lines(own, priced, {"heat": kwh, "hot_water": m3}))
    return Forecast(priced_on=day, kwh=kwh, m3=m3, net=total(part.net for part in vat), gross=gross_of(vat))


def lines_for_a_year(
    own: OwnPrices, vat: VatRates, day: date, yearly: Mapping[Measure, Decimal]
) -> list[Line]:
    """As if the newest prices known for `day`, and its VAT rates, held all year."""
    return _lines(own, _priced(own, vat, day), yearly)


def _priced(own: OwnPrices, vat: VatRates, day: date) -> _Priced:
    runs: list[Charge] = []
    surcharges: list[Charge] = []
    for price_id, price in own.tariff.prices.items():
        kind = price_unit(price.unit).kind
        if kind == "fee" or not (factor := own.factor(price_id)):
            continue
        known = [p for p in own.version.prices.get(price_id, []) if p.listed and p.period.first <= day]
        newest = known[-1] if known else own.period_on(price_id, day)
        for season in in_season(price, _YEAR):
            priced = charge(own, price_id, newest, season, factor, vat.on(price.vat, day))
            (surcharges if kind == "surcharge" else runs).append(priced)
    return runs, surcharges


def _lines(own: OwnPrices, priced: _Priced, yearly: Mapping[Measure, Decimal]) -> list[Line]:
    split = own.tariff.billing.split

    def used(measure: Measure, period: Period) -> int:
        weights, whole = weights_for(measure, split), in_thousandths(yearly[measure])
        start = weights.through(_YEAR.first - DAY)
        year = weights.through(_YEAR.last) - start

        def until(last: date) -> int:
            return divide_rounded(whole * (weights.through(last) - start), year)

        return until(period.last) - until(period.first - DAY)

    return supply_lines(*priced, used, Bands(_YEAR, weights_for("heat", split), partial(used, "heat")))
