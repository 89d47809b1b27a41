"""Fetches a table from the GENESIS REST API."""

import re
from pathlib import Path
from typing import Annotated, Self

import httpx
from pydantic import Field, HttpUrl, SecretStr, StringConstraints, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from events.faults import faults_of, printable
from events.values import Model
from services.errors import UserError
from services.imports.indices.status import read_status

MAX_ANSWER_BYTES = 64 * 2**20

Code = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_.-]{1,40}$")]

_HINTS = {
    2: "check HEATBILL_GENESIS_TOKEN",
    15: "check HEATBILL_GENESIS_TOKEN",
    90: "check the table in HEATBILL_GENESIS_SOURCES",
    98: "narrow it with a variable and code in HEATBILL_GENESIS_SOURCES, or with --since",
    104: "check the variable and code in HEATBILL_GENESIS_SOURCES",
}


class Source(Model):
    """Where GENESIS keeps a series."""

    table: Code
    variable: Code | None = None
    code: Code | None = None
    measure: Code | None = None

    @model_validator(mode="after")
    def _names_the_variables_code(self) -> Self:
        if self.variable and not self.code:
            raise ValueError("a variable needs a code")
        return self


class GenesisSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HEATBILL_GENESIS_", env_ignore_empty=True)

    url: HttpUrl = HttpUrl("https://genesis.destatis.de/genesisWS/rest/2020/")
    token: SecretStr | None = None
    timeout: float = Field(120, gt=0, le=3600)
    sources: dict[str, Source] = {}

    @classmethod
    def load(cls) -> Self:
        try:
            return cls()
        except SettingsError:
            raise UserError("HEATBILL_GENESIS_SOURCES: is not JSON") from None
        except ValidationError as error:
            field, message = faults_of(error)[0]
            name, _, inner = field.partition(".")
            raise UserError(f"HEATBILL_GENESIS_{name.upper()}: {inner and f'{inner}: '}{message}") from None

    def source_of(self, series: str) -> Source | None:
        """The operator's word, or else the table of a code that can mean only one series."""
        code = series.removeprefix("destatis:")
        if series in self.sources or code == series:
            return self.sources.get(series)
        if code == "vpi":
            return Source(table="61111-0002", measure="PREIS1")
        if code == "CC13-77":
            return Source(table="61111-0006", variable="CC13B1", code=code)
        if re.fullmatch(r"GP19-\d\d", code):
            return Source(table="61241-0004", variable="GP19M2", code=code)
        if re.fullmatch(r"GP19-\d{6}", code):
            return Source(table="61241-0006", variable="GP19M6", code=code)
        return None


class Genesis:
    def __init__(self, settings: GenesisSettings) -> None:
        token = settings.token.get_secret_value().strip() if settings.token else ""
        if not re.fullmatch("[!-~]+", token):
            raise UserError("Set HEATBILL_GENESIS_TOKEN to the API token of your GENESIS-Online account.")
        if settings.url.scheme != "https" and settings.url.host not in ("localhost", "127.0.0.1", "[::1]"):
            raise UserError("HEATBILL_GENESIS_URL: must use https, because the token is sent to it")
        self._settings = settings
        self._token = token

    async def download(self, source: Source, since: int, target: Path) -> None:
        form = {"name": source.table, "area": "all", "format": "ffcsv", "language": "de"}
        form |= {"startyear": str(since), "compress": "false", "quality": "on", "job": "false"}
        if source.variable and source.code:
            form |= {"classifyingvariable1": source.variable, "classifyingkey1": source.code}
        headers = {"username": self._token, "password": ""}
        headers["Content-Type"] = "application/x-www-form-urlencoded; charset=UTF-8"
        url = f"{str(self._settings.url).rstrip('/')}/data/tablefile"
        content = bytearray()
        try:
            # A redirect is not followed, as it would hand the token to another host.
            async with (
                httpx.AsyncClient(timeout=self._settings.timeout, follow_redirects=False) as client,
                client.stream("POST", url, data=form, headers=headers) as answer,
            ):
                async for chunk in answer.aiter_bytes():
                    content += chunk
                    if len(content) > MAX_ANSWER_BYTES:
                        raise UserError(f"the answer passes the limit of {MAX_ANSWER_BYTES >> 20} MiB")
        except httpx.HTTPError as error:
            cause = self._safe(str(error)) or type(error).__name__
            raise UserError(f"no answer from {self._settings.url.host}: {cause}") from None
        if answer.status_code != httpx.codes.OK or not content.startswith(b"PK"):
            raise UserError(self._refusal(answer, bytes(content)))
        target.write_bytes(content)  # noqa: ASYNC240

    def _refusal(self, answer: httpx.Response, content: bytes) -> str:
        if answer.has_redirect_location:
            moved = self._safe(answer.headers["location"])
            return f"GENESIS has moved to {moved}; if you trust that, set HEATBILL_GENESIS_URL"
        if not (status := read_status(content)):
            return f"GENESIS answered HTTP {answer.status_code} without a table"
        code, text = status
        hint = f"; {_HINTS[code]}" if code in _HINTS else ""
        return f'GENESIS answered code {code}, "{self._safe(text)}"{hint}'

    def _safe(self, text: str) -> str:
        return printable(text.replace(self._token, "***"), 400)
