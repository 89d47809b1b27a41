"""`heatbill index`."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from cyclopts import App

from events.faults import printable
from services import clock
from services.cli.options import Flag, Json, connected
from services.cli.output import console, print_json, table
from services.errors import UserError
from services.imports.indices.missing import missing_values

app = App(name="index")


@app.command
async def missing(*, as_json: Json = False) -> None:
    """List the index values that the next price adjustments still need."""
    async with connected() as runtime:
        needs = missing_values(await runtime.reader.catalog())
    if as_json:
        for need in needs:
            print_json(need._asdict())
        return
    listed = table("Needed on", "Tariff", "Prices", "Series", "Base year", "Periods", "")
    for day, tariff_id, series, base_year, periods, price_ids in needs:
        due = "overdue" if day <= clock.today() else ""
        listed.add_row(
            str(day), tariff_id, ", ".join(price_ids), series, str(base_year or ""), ", ".join(periods), due
        )
    console().print(listed if needs else "No price waits for an index value.")


@app.command
async def pull(*series: str, since: int | None = None, dry_run: Flag = False, as_json: Json = False) -> None:
    """Fetch index values from the GENESIS API of Destatis. It needs HEATBILL_GENESIS_TOKEN.

    Parameters
    ----------
    series
        Without any, all that the tariffs read.
    since
        The first year to fetch. Without it, the first that a tariff can need.
    dry_run
        Fetch, and show what would be published.
    """
    # Slow to import, and `missing` needs none of it.
    from services.cli.import_report import carry_out
    from services.imports.importing import published_tariffs
    from services.imports.indices.genesis import Genesis, GenesisSettings
    from services.imports.indices.pulling import fetch, series_read_by

    settings = GenesisSettings.load()
    genesis, failed = Genesis(settings), []
    async with connected() as runtime:
        first_years = series_read_by(await published_tariffs(runtime))
        if not (series or first_years):
            raise UserError("No published tariff reads an index. Publish one, or name a series.")
        for name in series or first_years:
            print(f"{printable(name)}:", file=sys.stderr if as_json else sys.stdout, flush=True)
            source = settings.source_of(name)
            if not (source or series or name.startswith("destatis:")):
                print("Not a series of Destatis; use heatbill import index.", file=sys.stderr)
                continue
            try:
                if source is None:
                    raise UserError("Its table is not known; name it in HEATBILL_GENESIS_SOURCES.")
                if not (year := since or first_years.get(name)):
                    raise UserError("No tariff reads it; give the first year with --since.")
                with TemporaryDirectory(prefix="heatbill-pull-") as folder:
                    file, options = await fetch(genesis, name, source, year, Path(folder))
                    await carry_out(runtime, "index", [file], options, dry_run=dry_run, as_json=as_json)
            except UserError as error:
                print(error, file=sys.stderr)
                failed.append(printable(name))
    if failed:
        raise UserError(f"Not fetched: {', '.join(failed)}.")
