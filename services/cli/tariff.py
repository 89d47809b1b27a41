"""`heatbill tariff`."""

from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from services.cli.options import Json
from services.cli.output import counted, print_json
from services.imports.event_files import read_tariff

app = App(name="tariff")


@app.command
def check(
    files: Annotated[list[Path], Parameter(name="FILE")],
    /,
    *,
    encoding: str | None = None,
    as_json: Json = False,
) -> None:
    """Check tariff files, and say which index series they read. It needs no database.

    Parameters
    ----------
    files
        Tariffs, as TOML.
    encoding
        Their encoding, if it is not recognised.
    """
    for tariff in [read_tariff(file, encoding) for file in files]:
        series = sorted({index.series for index in tariff.indices.values()})
        if as_json:
            print_json(
                {"id": tariff.id, "version": tariff.version, "prices": [*tariff.prices], "series": series}
            )
        else:
            print(f"{tariff.id} from {tariff.valid_from} is sound: {counted(len(tariff.prices), 'price')}.")
            if series:
                print(f"  It reads {', '.join(series)}.")
