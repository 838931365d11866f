"""Log lines as text or JSON, with the request's id and without secrets."""

import json
import logging
import os
import re
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

request_id = ContextVar("request_id", default="")

_HIDDEN = "[hidden]"
_SECRET_VARIABLE = re.compile(r"(ACCORDATA|AWS)_\w*(KEY|SECRET|TOKEN)")
_PASSWORD_IN_URL = re.compile(r"://[^\s/:]*:([^\s/]+)@")
# A shorter one, such as "postgres", would be hidden wherever the word occurs.
_SHORTEST = 10
# Each keeps its first group.
_SECRETS = [
    re.compile(r"(://)[^\s/]+(?=@)"),
    re.compile(r"(\b(?:Bearer|Basic) )[\w.~+/=-]{16,}"),
    re.compile(r"(/join/|/password/reset/key/)[^\s/'\"]+"),
    re.compile(r"([?&][\w.-]{1,60}=)[^\s&'\"]+"),
]


class Text(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")
        known = {value for name, value in os.environ.items() if _SECRET_VARIABLE.fullmatch(name)}
        for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL"):
            known.update(map(unquote, _PASSWORD_IN_URL.findall(os.environ.get(name, ""))))
        self._known = sorted((each for each in known if len(each) >= _SHORTEST), key=len)[::-1]

    def format(self, record: logging.LogRecord) -> str:
        return self.without_secrets(super().format(record))

    def without_secrets(self, text: str) -> str:
        for secret in self._known:
            text = text.replace(secret, _HIDDEN)
        for pattern in _SECRETS:
            text = pattern.sub(rf"\1{_HIDDEN}", text)
        return text


class Json(Text):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": self.without_secrets(record.getMessage()),
            **getattr(record, "fields", {}),
        }
        if id := request_id.get():
            line["request_id"] = id
        if record.exc_info:
            line["exception"] = self.without_secrets(self.formatException(record.exc_info))
        return json.dumps(line)
