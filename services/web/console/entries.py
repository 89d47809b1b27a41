"""Facts that a clerk types in: a reading, an index value, and that a consumption is right."""

import re
from typing import get_args

from fastapi import Response

from events.base import AnyEvent, Payload
from events.contracts import ConsumptionAccepted
from events.indices import IndexPublished
from events.meters import MeterRead, ReadingQuality
from events.periods import DAY
from events.units import CONVERSIONS, MeterUnit
from projections.billing.meters import stints_of
from projections.catalog import Catalog
from projections.history import History
from services import clock
from services.imports.indices.missing import missing_values
from services.web.console.forms import Form, Submitted, clerks_event
from services.web.console.view import TheView, View, url
from services.web.lookups import known_contract
from services.web.problems import Problem
from services.web.queries.contracts import contract_of_meter
from services.web.queries.paging import page_of_list
from services.web.routing import router_with_ids

router = router_with_ids()
actions = router_with_ids()


@actions.get("/readings")
async def reading_form(view: TheView) -> Response:
    return _reading_page(view, Form.prefilled(view, date=clock.today(), quality="staff"))


@actions.post("/readings")
async def enter_reading(view: TheView, form: Submitted) -> Response:
    meter_id, day = form.text("meter_id", required=True), form.day("date", required=True)
    contract_id = await contract_of_meter(view.site.pool, meter_id or "", form.text("contract_id"), day)
    if contract_id is None:
        form.refuse("meter_id", "no contract has this meter")
    if day and day > clock.today():
        form.refuse("date", "lies in the future")
    data = form.build(
        MeterRead,
        meter_id=meter_id,
        date=day,
        value=form.number("value", required=True),
        unit=form.text("unit", required=True),
        quality=form.text("quality"),
    )
    if data and contract_id:
        _check_against_meter(form, data, await view.site.reader.history(contract_id))
    if data is None or form.errors:
        return _reading_page(view, form)
    await publish_form(view, form, data)
    return view.redirect(url("contracts", contract_id, done=form.id))


@router.get("/index-values")
async def index_values(view: TheView) -> Response:
    return await _index_page(view, Form.prefilled(view))


@actions.post("/index-values")
async def enter_index_value(view: TheView, form: Submitted) -> Response:
    data = index_value(form, await view.site.reader.catalog())
    if data is None:
        return await _index_page(view, form)
    await publish_form(view, form, data)
    return view.redirect(url("index-values", done=form.id))


@actions.post("/contracts/{contract_id:id}/acceptance")
async def accept_consumption(view: TheView, form: Submitted, contract_id: str) -> Response:
    await known_contract(view.site.reader, contract_id)
    data = form.build(
        ConsumptionAccepted,
        contract_id=contract_id,
        through=form.day("through", required=True),
        kwh=form.number("kwh"),
        reason=form.text("reason"),
    )
    if data is None:
        raise Problem(422, "; ".join(f"{field}: {message}" for field, message in form.errors.items()))
    await publish_form(view, form, data)
    return view.redirect(url("contracts", contract_id, done=form.id))


def index_value(form: Form, catalog: Catalog) -> IndexPublished | None:
    period, value = form.text("period", required=True), form.number("value", required=True)
    data = form.build(
        IndexPublished,
        series=form.text("series", required=True),
        base_year=form.text("base_year"),
        values={period: value} if period and value is not None else {},
        complete_through=form.day("complete_through"),
        correction=form.flag("correction"),
    )
    if fault := form.errors.pop("values", None):
        form.refuse("period", fault)
    if data and (unread := _why_unread(data, catalog)):
        form.refuse(*unread)
        return None
    return data


def series_of(catalog: Catalog) -> dict[str, set[int | None]]:
    """The series that tariffs read, each with its base years. A name may still hold `{year}`."""
    found: dict[str, set[int | None]] = {}
    for tariff_id in catalog.tariff_ids:
        for version in catalog.price_list(tariff_id).versions:
            for index in version.tariff.indices.values():
                found.setdefault(index.series, set()).update(
                    [index.base_year], (r.base_year for r in index.rebased)
                )
    return dict(sorted(found.items()))


async def publish_form(view: View, form: Form, data: Payload) -> None:
    """Waits a moment for the consequences, so that the next page can show them."""
    event = clerks_event(view, data, form.id)
    intake = await view.site.publisher.publish([*await todays_start(view), event])
    if intake.refused:
        raise Problem(422, intake.refused[0].reason)
    if view.site.runtime.settings.kafka:
        await view.site.publisher.wait_briefly_for(event.ref)


async def todays_start(view: View) -> list[AnyEvent]:
    """Unless it is stored. Without it, an invoice that was blocked would get an old date."""
    started, today = (await view.site.reader.catalog()).today, clock.today()
    return [] if started and started >= today else [clock.day_started(today)]


def _check_against_meter(form: Form, reading: MeterRead, history: History) -> None:
    """Billing would pass over a reading on a wrong day, and be blocked by one in a wrong unit."""
    stints = [stint for stint in stints_of(history) if stint.meter_id == reading.meter_id]
    stint = next((s for s in stints if s.period.first - DAY <= reading.date <= s.period.last), None)
    if stint is None:
        form.refuse("date", "the meter was not installed on that day")
    elif CONVERSIONS[reading.unit][0] != CONVERSIONS[stint.installed.data.unit][0]:
        form.refuse("unit", f"this meter counts in {stint.installed.data.unit}")


def _why_unread(data: IndexPublished, catalog: Catalog) -> tuple[str, str] | None:
    """A slip of the finger would store a value that no price ever reads."""
    years = {
        year
        for series, base_years in series_of(catalog).items()
        if re.fullmatch(re.escape(series).replace(r"\{year\}", "[0-9]{4}"), data.series)
        for year in base_years
    }
    if not years:
        return "series", "no tariff reads this series"
    if data.base_year in years:
        return None
    named = ", ".join(sorted(str(year) for year in years if year))
    return "base_year", f"the tariffs read base year {named}" if named else "this series has no base year"


def _reading_page(view: View, form: Form) -> Response:
    status = 422 if form.errors else 200
    return view.page(
        "reading.html", status, form=form, units=get_args(MeterUnit), qualities=get_args(ReadingQuality)
    )


async def _index_page(view: View, form: Form) -> Response:
    catalog = await view.site.reader.catalog()
    return view.page(
        "index_values.html",
        422 if form.errors else 200,
        form=form,
        series=series_of(catalog),
        page=page_of_list(missing_values(catalog), view.request.query_params.get("after")),
        today=clock.today(),
    )
