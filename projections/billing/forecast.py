"""What a year will cost at the newest prices."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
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


def forecast(contract: Contract, day: date, kwh: Decimal, m3: Decimal) -> Forecast:
    """Raises `Blocked` if a price has never been known."""
    lines = lines_for_a_year(
        OwnPrices.on(contract, day), contract.catalog.vat, day, {"heat": kwh, "hot_water": m3}
    )
    vat = vat_totals(lines)
    return Forecast(priced_on=day, kwh=kwh, m3=m3, net=total(part.net for part in vat), gross=gross_of(vat))


def lines_for_a_year(
    own: OwnPrices, vat: VatRates, day: date, yearly: Mapping[Measure, Decimal]
) -> list[Line]:
    """As if the newest prices known for `day`, and its VAT rates, held all year."""
    # Any common year will do, and makes a yearly price cost the same under every proration.
    year = Period(date(2001, 1, 1), date(2001, 12, 31))
    runs: list[Charge] = []
    surcharges: list[Charge] = []
    for price_id, price in own.tariff.prices.items():
        kind = price_unit(price.unit).kind
        if kind == "fee" or not (factor := own.factor(price_id)):
            continue
        known = [p for p in own.version.prices.get(price_id, []) if p.listed and p.period.first <= day]
        newest = known[-1] if known else own.period_on(price_id, day)
        for season in in_season(price, year):
            priced = charge(own, price_id, newest, season, factor, vat.on(price.vat, day))
            (surcharges if kind == "surcharge" else runs).append(priced)

    def used(measure: Measure, period: Period) -> int:
        weights = weights_for(measure, own.tariff.billing.split)

        def until(last: date) -> int:
            share = weights.share_of_year(Period(year.first, last)) if last >= year.first else Fraction(0)
            return divide_rounded(in_thousandths(yearly[measure]) * share.numerator, share.denominator)

        return until(period.last) - until(period.first - DAY)

    bands = Bands(year, weights_for("heat", own.tariff.billing.split), partial(used, "heat"))
    return supply_lines(runs, surcharges, used, bands)
