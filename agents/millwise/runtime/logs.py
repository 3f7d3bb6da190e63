"""Log records as one line each, in JSON or for reading. The gateway and the agents write the same form."""

import logging
import sys
from datetime import UTC, datetime
from typing import Literal

import orjson

LogFormat = Literal["json", "text"]
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "taskName"}


class _Lines(logging.Formatter):
    def __init__(self, form: LogFormat) -> None:
        super().__init__()
        self.form = form

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        extra = {key: value for key, value in vars(record).items() if key not in _STANDARD and key[0] != "_"}
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self.form == "json":
            entry = {"time": moment, "level": record.levelname.lower(), "logger": record.name}
            entry |= {"message": record.getMessage(), **extra, **({"exception": trace} if trace else {})}
            return orjson.dumps(entry, default=str).decode()
        details = "".join(
            f" {key}={orjson.dumps(value, default=str).decode()}" for key, value in extra.items()
        )
        message = record.getMessage().replace("\n", "\\n")
        line = f"{moment.astimezone():%H:%M:%S} {record.levelname.lower():7} {message}{details}"
        return f"{line}\n{trace}" if trace else line


def configure(form: LogFormat = "text", level: int = logging.INFO) -> None:
    """Sends Millwise's records to standard error. What `extra` holds, such as `event_ids`, is written too."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Lines(form))
    logger = logging.getLogger("millwise")
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(level)


def configured() -> tuple[LogFormat, int]:
    """This process's form and level, for its agents to take over."""
    logger = logging.getLogger("millwise")
    forms = (handler.formatter.form for handler in logger.handlers if isinstance(handler.formatter, _Lines))
    return next(forms, "text"), logger.getEffectiveLevel()
