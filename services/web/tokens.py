"""Tokens, and the console's sessions. Only hashes of their secrets are stored."""

import re
import secrets
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Literal, NamedTuple

from asyncpg import UniqueViolationError

from events.faults import printable
from services.errors import UserError
from services.store.connection import Pool

Role = Literal["publish-readings", "read", "operate"]

SESSION_LENGTH = timedelta(hours=12)

_NAME = re.compile(r"\w[\w.@ -]{0,62}\w|\w")
_IS_VALID = "revoked_at IS NULL AND coalesce(tokens.expires_at > now(), true)"


class Caller(NamedTuple):
    name: str
    role: Role

    def may(self, role: Role) -> bool:
        return self.role in (role, "operate")


class Token(NamedTuple):
    name: str
    role: Role
    created_at: datetime
    created_by: str
    expires_at: datetime | None
    revoked_at: datetime | None


class Tokens:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    async def create(self, name: str, role: Role, created_by: str, lasts: timedelta | None = None) -> str:
        """Returns the secret, which cannot be shown again."""
        if not _NAME.fullmatch(name):
            raise UserError("A token's name has up to 64 letters and digits, with . @ - _ or spaces between.")
        secret = f"hb_{new_secret()}"
        try:
            await self._pool.execute(
                "INSERT INTO tokens (hash, name, role, created_by, expires_at) "
                "VALUES ($1, $2, $3, $4, now() + $5::interval)",
                *(_hash(secret), name, role, created_by, lasts),
            )
        except UniqueViolationError:
            raise UserError(
                f"There is a token named {name}. Revoke it first, or take another name."
            ) from None
        return secret

    async def revoke(self, name: str) -> None:
        query = "UPDATE tokens SET revoked_at = now() WHERE name = $1 AND revoked_at IS NULL RETURNING true"
        if not await self._pool.fetchval(query, printable(name)):
            raise UserError(f"There is no token named {printable(name)}.")

    async def all(self) -> list[Token]:
        rows = await self._pool.fetch(f"SELECT {', '.join(Token._fields)} FROM tokens ORDER BY created_at")
        return [Token(*row) for row in rows]

    async def are_set_up(self) -> bool:
        """Whether there has ever been one."""
        return bool(await self._pool.fetchval("SELECT EXISTS (SELECT FROM tokens)"))

    async def bearer(self, secret: str) -> Caller | None:
        query = f"SELECT name, role FROM tokens WHERE hash = $1 AND {_IS_VALID}"
        row = await self._pool.fetchrow(query, _hash(secret))
        return Caller(*row) if row else None

    async def start_session(self, secret: str) -> str:
        """For a valid token's secret. The session ends with the token at the latest."""
        session = new_secret()
        await self._pool.execute("DELETE FROM sessions WHERE expires_at < now()")
        await self._pool.execute(
            "INSERT INTO sessions VALUES ($1, $2, now() + $3::interval)",
            *(_hash(session), _hash(secret), SESSION_LENGTH),
        )
        return session

    async def signed_in(self, session: str) -> Caller | None:
        row = await self._pool.fetchrow(
            "SELECT name, role FROM sessions JOIN tokens ON tokens.hash = token_hash "
            f"WHERE sessions.hash = $1 AND sessions.expires_at > now() AND {_IS_VALID}",
            _hash(session),
        )
        return Caller(*row) if row else None

    async def end_session(self, session: str) -> None:
        await self._pool.execute("DELETE FROM sessions WHERE hash = $1", _hash(session))


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def _hash(secret: str) -> bytes:
    return sha256(secret.encode()).digest()
