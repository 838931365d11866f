"""For each kind of entry, the facts that it gives.

A rule reads its entry's bytes and earlier facts, and nothing else: no sealed field, no other
table, no clock. So the facts hold no personal data, and a rebuild gives the same ones.
"""

from collections.abc import Callable

from ledger.tlog import Entry
from monitoring.timeline.batch import Batch
from monitoring.timeline.rules import access, catalogue, promises

RULES: dict[str, Callable[[Entry, Batch], None]] = catalogue.RULES | access.RULES | promises.RULES
