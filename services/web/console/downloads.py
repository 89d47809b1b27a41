"""Lists as CSV files."""

from collections.abc import AsyncIterator, Mapping, Sequence
from io import StringIO

from fastapi.responses import StreamingResponse

from services.safe_csv import SafeCsv
from services.web.console.view import View
from services.web.documents import attachment


def csv_download(
    view: View, name: str, pages: AsyncIterator[Sequence[Mapping[str, object]]]
) -> StreamingResponse:
    """Written as a spreadsheet in the user's language reads it. The first row's keys are the headings."""

    async def chunks() -> AsyncIterator[str]:
        yield "\ufeff"
        has_headings = False
        async for rows in pages:
            text = StringIO()
            file = SafeCsv(text, german=view.language.is_german)
            if rows and not has_headings:
                file.write(rows[0].keys())
                has_headings = True
            for row in rows:
                file.write(" | ".join(cell) if isinstance(cell, list) else cell for cell in row.values())
            yield text.getvalue()

    return StreamingResponse(chunks(), media_type="text/csv", headers=attachment(f"{name}.csv"))
