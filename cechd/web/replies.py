"""HTTP replies, and the errors that become one."""

import gzip
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

import msgspec
from numpy.typing import NDArray

from cechd.errors import CechdError


@dataclass(frozen=True)
class HttpReply:
    body: bytes
    content_type: str
    status: HTTPStatus = HTTPStatus.OK
    headers: Mapping[str, str] = field(default_factory=dict)


class UnavailableError(CechdError):
    """The daemon cannot answer now, and may soon."""


def security_policy(picture_origin: str | None = None) -> dict[str, str]:
    """The header that keeps the page to this daemon, and to one tile server if there is one."""
    pictures = f"'self' {picture_origin}" if picture_origin else "'self'"
    return {
        "Content-Security-Policy": (
            f"default-src 'none'; script-src 'self'; style-src 'self'; img-src {pictures}; "
            "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
            "require-trusted-types-for 'script'; trusted-types painter"
        )
    }


def text(message: str, status: HTTPStatus = HTTPStatus.OK, **headers: str) -> HttpReply:
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    return HttpReply(f"{message}\n".encode(), "text/plain; charset=utf-8", status, named)


def json(value: object) -> HttpReply:
    return HttpReply(msgspec.json.encode(value), "application/json")


def frame(fields: Mapping[str, object], arrays: Mapping[str, NDArray[Any]]) -> HttpReply:
    """The length of a JSON header, the header, then arrays that the page uses without copying."""
    listing, blocks, offset = {}, [], 0
    for name, array in arrays.items():
        listing[name] = (array.dtype.name, offset, array.size)
        blocks.append(_aligned(array.tobytes()))
        offset += len(blocks[-1])
    header = _aligned(msgspec.json.encode({"fields": fields, "arrays": listing}))
    body = b"".join([struct.pack("<I", len(header)), header, *blocks])
    packed = gzip.compress(body, compresslevel=1, mtime=0)
    return HttpReply(packed, "application/octet-stream", headers={"Content-Encoding": "gzip"})


def _aligned(block: bytes) -> bytes:
    return block + b" " * (-len(block) % 4)
