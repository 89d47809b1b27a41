"""Reads and checks the files of one import. Needs no database."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import ValidationError

from events.faults import faults_of
from events.indices import IndexPublished
from events.tariff import Tariff
from services.errors import UserError
from services.imports.contracts import read_contracts, versions_of
from services.imports.facts import Facts
from services.imports.files import File, unpacked
from services.imports.findings import Findings
from services.imports.indices.exports import read_index
from services.imports.job import Job
from services.imports.meters.readings import read_readings
from services.imports.meters.registers import read_unit
from services.imports.options import Kind, Options
from services.imports.payments import read_payments

_READERS: dict[Kind, Callable[[Job, File], None]] = {
    "index": read_index,
    "readings": read_readings,
    "contracts": read_contracts,
    "payments": read_payments,
}


@contextmanager
def open_job(options: Options, today: date, tariffs: Mapping[str, Sequence[Tariff]]) -> Iterator[Job]:
    """Its temporary files hold customers' names, so only this user can read them, and they end with it."""
    with TemporaryDirectory(prefix="heatbill-import-") as folder:
        scratch = Path(folder)
        with (scratch / "bad-rows").open("w+", encoding="utf-8") as bad_rows:
            findings = Findings(bad_rows)
            with closing(Facts(scratch / "facts", findings)) as facts:
                yield Job(options, today, tariffs, scratch, findings, facts)


def read_files(job: Job, kind: Kind, files: Iterable[Path | File]) -> None:
    """Fills `job.facts` and `job.findings`. Raises `UserError` for a file that cannot be read at all."""
    _check_options(job, kind)
    for file in unpacked(files, job.scratch):
        before = job.facts.count + job.findings.bad_row_count
        job.facts.start_file()
        _READERS[kind](job, file)
        if job.facts.count + job.findings.bad_row_count == before:
            job.findings.note("Files that hold nothing to import", file.name)
    if not job.facts.count and not job.findings.bad_row_count:
        raise UserError("\n".join(job.findings.notes) or "No file was named.")
    job.facts.drop_contradictions()


def _check_options(job: Job, kind: Kind) -> None:
    """A wrong flag is told once, and not as a fault of every row."""
    options = job.options
    try:
        if kind == "index":
            IndexPublished(
                series="any" if options.series is None else options.series,
                base_year=options.base_year,
                unit=options.unit,
                values={},
                complete_through=options.complete_through,
            )
        elif options.unit is not None:
            read_unit(options.unit)
    except ValidationError as error:
        field, message = faults_of(error)[0]
        raise UserError(f"--{field.replace('_', '-')}: {message}") from None
    except ValueError as error:
        raise UserError(f"--unit: {error}") from None
    if options.tariff is not None:
        try:
            versions_of(job.tariffs, options.tariff)
        except ValueError as error:
            raise UserError(f"--tariff: {error}") from None
