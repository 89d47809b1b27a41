"""One price of one tariff version, period by period."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from events.periods import DAY
from events.prices import AdjustedPrice, IndexInput, PendingPrice, PriceBasis, Step
from events.rounding import as_decimal
from projections.prices.allowance import TOO_COSTLY, Allowance
from projections.prices.calendar import adjustments, last_until
from projections.prices.clauses import Outcome, adjust, apply_clause, is_chained
from projections.prices.expressions import ExpressionError, earlier, one_line
from projections.prices.formulas import Formulas
from projections.prices.series import AllSeries, Extent
from projections.prices.windows import Gap, base_value, carried_over, read_index


class Entry(NamedTuple):
    """A provisional price is listed and pending at once."""

    starts: date
    listed: AdjustedPrice | None
    pending: PendingPrice | None = None


@dataclass(frozen=True)
class _Adjustment:
    day: date
    readings: dict[str, IndexInput | Gap]
    gaps: tuple[Gap, ...]
    steps: tuple[Step, ...] = ()
    outcome: Outcome | None = None


class Schedule:
    def __init__(
        self,
        formulas: Formulas,
        price_id: str,
        published: AllSeries,
        ends: date | None,
        extents: Mapping[str, Extent],
    ) -> None:
        self.formulas, self.price_id, self.published, self.ends = formulas, price_id, published, ends
        self.extents = extents
        self.tariff = formulas.tariff
        self.price = self.tariff.prices[price_id]
        self.clause = self.tariff.clauses[self.price.clause] if self.price.clause else None
        self.names = formulas.names(self.clause.formula) if self.clause else frozenset()
        self.indices = {
            name: index for name, index in self.tariff.indices.items() if {name, earlier(name)} & self.names
        }

    def entries(self) -> Iterator[Entry]:
        """From `valid_from` to the version's end, lazily: most tariffs have no end."""
        valid_from = self.tariff.valid_from
        days = adjustments(self.clause, valid_from) if self.clause else []
        holding = last_until(days, valid_from)
        before: _Adjustment | None = None
        last_final: AdjustedPrice | None = None
        if holding is None:
            entry = self._at_base(self._valid_to(days[0] if days else None))
            last_final = entry.listed
            yield entry
        allowance = Allowance(self.formulas, self.indices, self.extents)
        for day, following in zip(days, [*days[1:], None], strict=False):
            if self.ends and day > self.ends:
                return
            starts = max(day, valid_from) if day >= (holding or day) else day
            fixed = self.price.fixed.get(starts, self.price.fixed.get(day))
            if allowance.covers_another():
                with allowance.counting():
                    before = self._adjust(day, fixed, before)
                entry = self._entry(starts, self._valid_to(following), before, last_final)
                allowance.count_stored(entry.listed, entry.pending)
            if allowance.is_overdrawn:
                yield Entry(max(starts, valid_from), None, self._pending(self.ends, (Gap(TOO_COSTLY),)))
                return
            if starts >= valid_from:
                last_final = None if entry.pending else entry.listed
                yield entry

    def _valid_to(self, following: date | None) -> date | None:
        return min(filter(None, (following and following - DAY, self.ends)), default=None)

    def _at_base(self, valid_to: date | None) -> Entry:
        starts = self.tariff.valid_from
        if starts in self.price.fixed:
            return Entry(starts, self._listed("fixed", self.price.fixed[starts], valid_to))
        try:
            own = self.formulas.uses_attributes(self.price) or self.price.at_cost
            value = None if own else apply_clause(self.formulas, self.price, (), {}).value
        except ExpressionError as error:
            return Entry(starts, None, self._pending(valid_to, (Gap(str(error)),)))
        return Entry(starts, self._listed("base", value, valid_to))

    def _adjust(self, day: date, fixed: Decimal | None, before: _Adjustment | None) -> _Adjustment:
        readings = {
            name: read_index(name, index, day, self.published) for name, index in self.indices.items()
        }
        if fixed is not None:
            step = Step(adjusted_on=day, scope={}, fuel_before=None, fixed=fixed)
            return _Adjustment(day, readings, (), (step,), Outcome(fixed))

        chained = is_chained(self.formulas, self.price)
        gaps = list(before.gaps) if before and chained else []
        scope: dict[str, Fraction] = {}
        needed: dict[str, Fraction | Gap | None] = {}
        for name, index in self.tariff.indices.items():
            needed[f"{name}0"] = base_value(index, day)
            if reading := readings.get(name):
                needed[name] = reading if isinstance(reading, Gap) else reading.exact
                needed[earlier(name)] = self._value_before(name, day, before)
        for name, value in needed.items():
            if name in self.names and isinstance(value, Gap):
                gaps.append(value)
            elif name in self.names and isinstance(value, Fraction):
                scope[name] = value
        if gaps:
            # A chain reports its first gap only; the later ones would repeat on every sheet.
            return _Adjustment(
                day, readings, before.gaps if before and chained and before.gaps else tuple(gaps)
            )

        usable = before if before and not before.gaps else None
        fuel = {name: needed[earlier(name)] for name, index in self.indices.items() if index.role == "fuel"}
        known_fuel = {name: value for name, value in fuel.items() if isinstance(value, Fraction)}
        comparable = usable is before and len(known_fuel) == len(fuel)
        step = Step(adjusted_on=day, scope=scope, fuel_before=known_fuel if comparable else None)
        if self.formulas.uses_attributes(self.price):
            earlier_steps = usable.steps if usable else ()
            return _Adjustment(day, readings, (), (*(earlier_steps if chained else earlier_steps[-1:]), step))
        try:
            outcome = adjust(self.formulas, self.price, step, {}, usable.outcome if usable else None)
        except ExpressionError as error:
            return _Adjustment(day, readings, (Gap(f"{error} in the clause on {day}"),))
        return _Adjustment(day, readings, (), (step,), outcome)

    def _value_before(self, name: str, day: date, before: _Adjustment | None) -> Fraction | Gap | None:
        if before is None:
            return base_value(self.indices[name], day)
        reading = before.readings[name]
        if isinstance(reading, Gap):
            return reading
        return carried_over(self.indices[name], reading.exact, before.day, day)

    def _entry(
        self, starts: date, valid_to: date | None, adjustment: _Adjustment, last_final: AdjustedPrice | None
    ) -> Entry:
        if adjustment.gaps:
            stand_in = self._provisional(starts, valid_to, last_final)
            return Entry(starts, stand_in, self._pending(valid_to, adjustment.gaps))
        outcome = adjustment.outcome
        if adjustment.steps[-1].fixed is not None:
            return Entry(starts, self._listed("fixed", adjustment.steps[-1].fixed, valid_to))
        derivation = {
            "formula": one_line(self.clause.formula) if self.clause else None,
            "inputs": tuple(r for r in adjustment.readings.values() if isinstance(r, IndexInput)),
            "steps": adjustment.steps,
            "unrounded": as_decimal(outcome.unrounded) if outcome and outcome.unrounded is not None else None,
            "change": outcome.change if outcome else None,
        }
        listed = self._listed("clause", outcome.value if outcome else None, valid_to)
        return Entry(starts, listed.model_copy(update=derivation))

    def _provisional(
        self, starts: date, valid_to: date | None, last_final: AdjustedPrice | None
    ) -> AdjustedPrice | None:
        rule = self.price.provisional
        if isinstance(rule, dict) and starts in rule:
            return self._listed("provisional", rule[starts], valid_to)
        if rule == "previous" and last_final:
            return last_final.model_copy(
                update={"basis": "provisional", "valid_to": valid_to, "change": None}
            )
        return None

    def _listed(self, basis: PriceBasis, value: Decimal | None, valid_to: date | None) -> AdjustedPrice:
        return AdjustedPrice(
            price_id=self.price_id,
            label=self.price.label,
            value=value,
            unit=self.price.unit,
            valid_to=valid_to,
            basis=basis,
            base=one_line(self.price.base),
        )

    def _pending(self, valid_to: date | None, gaps: tuple[Gap, ...]) -> PendingPrice:
        return PendingPrice(
            price_id=self.price_id,
            valid_to=valid_to,
            reasons=tuple(dict.fromkeys(gap.reason for gap in gaps)),
            missing=tuple(dict.fromkeys(gap.missing for gap in gaps if gap.missing)),
        )
