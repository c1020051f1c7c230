"""Structured logs on standard error.

Log through the standard library, with a fixed message and the particulars as fields:
`log.info("snapshot taken", extra={"step": 41})`.
"""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import TextIO

from cechd.config import Log

_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "asctime"}


def configure(settings: Log, stream: TextIO | None = None) -> None:
    """Sends every logger's records, and Python's warnings, to the stream."""
    stream = stream or sys.stderr
    readable = settings.format == "text" or (settings.format == "auto" and stream.isatty())
    handler = logging.StreamHandler(stream)
    handler.setFormatter(_Text() if readable else _Json())
    # Libraries are heard only when something is wrong: Numba's debug log runs to megabytes.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("cechd").setLevel(settings.level.upper())
    logging.captureWarnings(True)


def _fields(record: logging.LogRecord) -> dict[str, object]:
    return {name: value for name, value in vars(record).items() if name not in _BUILT_IN}


def _time(record: logging.LogRecord) -> str:
    moment = datetime.fromtimestamp(record.created, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _printable(text: str) -> str:
    """Escapes what would let a cell id forge a log line or drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": _time(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        for name, value in _fields(record).items():
            line.setdefault(name, value)
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        words = [_time(record), f"{record.levelname.lower():<7}", record.getMessage()]
        for name, value in _fields(record).items():
            text = str(value)
            plain = text and not any(char in text for char in ' "=')
            words.append(f"{name}={text if plain else json.dumps(text, ensure_ascii=False)}")
        lines = [" ".join(words)]
        if record.exc_info:
            lines += [f"  {line}" for line in self.formatException(record.exc_info).split("\n")]
        return "\n".join(map(_printable, lines))
