"""Which price applies on which days: an invoice's lines before anything is measured."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from events.base import EventId
from events.periods import DAY, Period, day_of_month, merged
from events.tariff import Price
from events.units import Measure, PriceUnit, price_unit
from projections.billing.own_prices import OwnPrices
from projections.billing.proration import duration
from projections.blocked import Obstacles, Reason
from projections.contract import Contract, tariff_version
from projections.price_list import PricePeriod
from projections.vat import VatRates


@dataclass(frozen=True)
class Charge:
    """The longest run of days with the same unit price, factor and VAT rate."""

    tariff_id: str
    price_id: str
    price: Price
    unit: PriceUnit
    period: Period
    unit_price: Decimal
    factor: Decimal
    vat_rate: Decimal
    duration: Fraction | None
    proration: str
    provisional: bool
    price_events: tuple[str, ...]

    @cached_property
    def euros_each(self) -> Fraction:
        """What a quantity of 1 costs."""
        return Fraction(self.unit_price) * self.unit.euros * (self.duration or 1)

    def continues(self, other: "Charge") -> bool:
        return self.period.first == other.period.last + DAY and self._terms() == other._terms()

    def _terms(self) -> tuple[object, ...]:
        price = self.price
        return (
            price.unit,
            self.unit_price,
            self.factor,
            self.vat_rate,
            price.zone,
            price.tier,
            price.minimum_of,
        )


@dataclass(frozen=True, slots=True)
class Charges:
    runs: tuple[Charge, ...]
    surcharges: tuple[Charge, ...]
    metered: dict[Measure, list[Period]]
    """The days that need a meter, known even while their price is not."""
    tariff_events: tuple[EventId, ...]
    missing: tuple[Reason, ...]


def charges_for(contract: Contract, period: Period) -> Charges:
    """Contracts with the same tariff, attributes and period share one result."""
    spans = contract.terms_during(period)
    key = tuple((span, terms.tariff_id, *terms.attributes.items()) for span, terms in spans)
    return contract.catalog.remembered(key, lambda: _work_out(contract, period))


def charge(
    own: OwnPrices, price_id: str, found: PricePeriod, period: Period, factor: Decimal, rate: Decimal
) -> Charge:
    price, proration = own.tariff.prices[price_id], own.tariff.billing.proration
    unit = price_unit(price.unit)
    return Charge(
        tariff_id=own.tariff.id,
        price_id=price_id,
        price=price,
        unit=unit,
        period=period,
        unit_price=own.value(price_id, found),
        factor=factor,
        vat_rate=rate,
        duration=duration(period, unit.per, proration) if unit.per else None,
        proration=proration if unit.per == "year" else "months",
        provisional=found.pending is not None,
        price_events=(found.event_id,),
    )


def in_season(price: Price, period: Period) -> list[Period]:
    if price.season is None:
        return [period]
    opens, closes = price.season
    seasons = [
        Period(
            _day_in(year, opens), _day_in(year + (closes < opens), "02-29" if closes == "02-28" else closes)
        )
        for year in range(period.first.year - 1, period.last.year + 1)
    ]
    return merged(part for season in seasons if (part := season.overlap(period)))


def _day_in(year: int, month_day: str) -> date:
    return day_of_month(date(year, int(month_day[:2]), 1), 0, int(month_day[3:]))


def _work_out(contract: Contract, period: Period) -> Charges:
    collector, catalog = _Collector(period, contract.catalog.vat), contract.catalog
    tariff_events: list[EventId] = []
    for span, terms in contract.terms_during(period):
        with collector.obstacles.noting():
            tariff_version(catalog, terms.tariff_id, span.first)
        for version in catalog.price_list(terms.tariff_id).versions:
            if part := version.period.overlap(span):
                tariff_events.append(version.event.ref)
                with collector.obstacles.noting():
                    collector.add_tariff(OwnPrices.shared(catalog, version, terms.attributes), part)
    return Charges(
        runs=tuple(run for runs in collector.runs.values() for run in runs),
        surcharges=tuple(collector.surcharges),
        metered={measure: merged(periods) for measure, periods in sorted(collector.metered.items())},
        tariff_events=tuple(tariff_events),
        missing=tuple(collector.obstacles.reasons),
    )


class _Collector:
    def __init__(self, period: Period, vat: VatRates) -> None:
        self.period, self.vat = period, vat
        self.runs: defaultdict[tuple[str, str], list[Charge]] = defaultdict(list)
        self.surcharges: list[Charge] = []
        self.metered: defaultdict[Measure, list[Period]] = defaultdict(list)
        self.obstacles = Obstacles()

    def add_tariff(self, own: OwnPrices, part: Period) -> None:
        for price_id, price in own.tariff.prices.items():
            kind = price_unit(price.unit).kind
            if kind == "fee" or (kind == "surcharge" and part.last < self.period.last):
                continue
            with self.obstacles.noting():
                if not (factor := own.factor(price_id)):
                    continue
                if kind == "surcharge":
                    # Its VAT rate is that of the lines under it.
                    found = own.period_on(price_id, part.last)
                    self.surcharges.append(charge(own, price_id, found, part, factor, Decimal(0)))
                    continue
                if kind != "time":
                    self.metered[kind] += in_season(price, part)
                if price.tier or price.zone:
                    self.metered["heat"].append(self.period)
                for season in in_season(price, part):
                    self._add_price(own, price_id, season, factor)

    def _add_price(self, own: OwnPrices, price_id: str, span: Period, factor: Decimal) -> None:
        vat_runs = self.vat.runs(
            own.tariff.prices[price_id].vat, self.period, own.tariff.billing.vat_at_period_end
        )
        day = span.first
        while day <= span.last:
            found = own.period_on(price_id, day)
            priced = Period(day, min(found.period.last, span.last) if found.period.holds(day) else span.last)
            with self.obstacles.noting():
                for taxed, rate in vat_runs:
                    if piece := taxed.overlap(priced):
                        _extend(
                            self.runs[own.tariff.id, price_id],
                            charge(own, price_id, found, piece, factor, rate),
                        )
            day = priced.last + DAY


def _extend(runs: list[Charge], piece: Charge) -> None:
    if not runs or not piece.continues(runs[-1]):
        runs.append(piece)
        return
    run = runs[-1]
    runs[-1] = replace(
        piece,
        period=Period(run.period.first, piece.period.last),
        duration=run.duration + piece.duration if run.duration and piece.duration else None,
        provisional=run.provisional or piece.provisional,
        price_events=tuple(dict.fromkeys(run.price_events + piece.price_events)),
    )
