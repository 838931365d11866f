"""kombu's file-system broker, made safe for a reader and a writer that meet.

The stock transport creates a message under its final name and then fills it, so a worker can take
an empty file; and it moves each message through the system's temporary folder to read it.
"""

import time
import uuid
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps, loads

_ATTENTION = 0.4


class Channel(filesystem.Channel):
    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        draft = Path(self.data_folder_out, f"{time.time_ns()}_{uuid.uuid4()}.draft")
        try:
            draft.write_text(dumps(payload))
            draft.rename(draft.with_suffix(f".{queue}.msg"))
        except OSError:
            # A full disk would collect several empty drafts a second.
            draft.unlink(missing_ok=True)
            raise

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        for message in sorted(Path(self.data_folder_in).glob(f"*.{queue}.msg")):
            try:
                text = message.read_text()
                message.unlink()
                return loads(text)
            except (FileNotFoundError, ValueError):
                # Another worker took it, or a power cut emptied it; the sweep queues it again.
                continue
        raise Empty


class Transport(filesystem.Transport):
    Channel = Channel

    def drain_events(self, connection: Any, timeout: Any = None, **_: Any) -> Any:
        # Only between these calls does a worker notice that it is to stop.
        timeout = min(timeout or _ATTENTION, _ATTENTION)
        return super().drain_events(connection, timeout)  # type: ignore[no-untyped-call]
