"""Logs go to standard error, as text or as one JSON object on a line."""

import logging
from typing import Any

import environ

_is_json = environ.Env().str("QUAKESCORE_LOG_FORMAT", default="text") == "json"
_formatter: dict[str, Any] = (
    {
        "()": "pythonjsonlogger.json.JsonFormatter",
        "fmt": "%(levelname)s %(name)s %(message)s",
        "rename_fields": {"levelname": "level", "name": "logger"},
        "reserved_attrs": [*vars(logging.makeLogRecord({})), "request", "data"],
        "timestamp": "time",
        "json_ensure_ascii": False,
    }
    if _is_json
    else {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}
)
LOGGING: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"chosen": _formatter},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "chosen"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "portal": {"level": "INFO"},
        # A line for each request and job.
        "portal.trace": {"level": "INFO" if _is_json else "WARNING"},
        "django.request": {"level": "ERROR"},
        "gunicorn.error": {"level": "WARNING", "handlers": [], "propagate": True},
    },
}
