"""Routes whose paths can hold any id.

An id may hold a slash, so routes match the path as it was sent, and `{name:id}` unescapes its part.
"""

from urllib.parse import unquote

from fastapi import APIRouter
from starlette.convertors import Convertor, register_url_convertor


class _EscapedId(Convertor[str]):
    regex = "[^/]+"

    def convert(self, value: str) -> str:
        return unquote(value)


def router_with_ids() -> APIRouter:
    register_url_convertor("id", _EscapedId())
    return APIRouter()
