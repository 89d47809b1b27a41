"""Why a request is refused. The API tells it as problem+json (RFC 9457), the console as a page."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus

import asyncpg
import structlog
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import JSONResponse

from events.faults import printable
from projections.blocked import Blocked
from services.errors import UserError, describe

MEDIA_TYPE = "application/problem+json"

_DATABASE_AWAY = (
    OSError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.InsufficientResourcesError,
    asyncpg.InterfaceError,
)

log = structlog.get_logger()


class FieldError(BaseModel):
    index: int | None = Field(None, description="The event's place in the batch, from 0.")
    field: str
    message: str


class ProblemDetails(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError] | None = None


class Problem(HTTPException):
    def __init__(
        self,
        status: int,
        detail: str,
        errors: Sequence[FieldError] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(status, detail, headers)
        self.errors = list(errors)

    def as_json(self) -> JSONResponse:
        status = self.status_code
        body = ProblemDetails(
            title=HTTPStatus(status).phrase, status=status, detail=self.detail, errors=self.errors or None
        )
        return JSONResponse(body.model_dump(exclude_none=True), status, self.headers, MEDIA_TYPE)


def not_found(what: str, id: str) -> Problem:
    return Problem(404, f"There is no {what} {printable(id)}.")


def problem_of(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case HTTPException(status_code=404):
            return Problem(404, "There is nothing at this address.")
        case HTTPException():
            return Problem(error.status_code, error.detail, headers=error.headers)
        case RequestValidationError():
            faults = [
                FieldError(field=str(fault["loc"][-1]), message=fault["msg"].removeprefix("Value error, "))
                for fault in error.errors()
            ]
            return Problem(422, "; ".join(f"{fault.field}: {fault.message}" for fault in faults), faults)
        case UserError() | Blocked():
            return Problem(422, str(error))
        case ClientDisconnect():
            return Problem(400, "The request was cut short.")
    log.error("a request failed", cause=describe(error))
    if isinstance(error, _DATABASE_AWAY) or type(error).__module__ == "aiokafka.errors":
        return Problem(
            503, "The database or the broker does not answer. Try again.", (), {"Retry-After": "5"}
        )
    return Problem(500, "heatbill failed on this request. The server's log says where.")
