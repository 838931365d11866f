"""Counts entries. They never change, so a process counts only those after its last count."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet

from core.accounts.models import Account
from core.pagination import Counted
from ledger.models import Entry
from monitoring.timeline.visibility import listed_entries, visible_entries

Entries = QuerySet[Entry]
# Beyond so many new entries, it is quicker to start from the party again.
_TESTED, _KEPT = 20_000, 2000
# The index and hash of the last entry counted, and the counts up to it. The oldest is first.
_kept: dict[Hashable, tuple[tuple[int, str], Counter[Any]]] = {}
_guard = threading.Lock()


@dataclass(frozen=True)
class Selection:
    """Those of the entries that a viewer may read which pass `narrow`."""

    viewer: Account
    narrow: Callable[[Entries], Entries] = QuerySet.all
    # Whether it leaves so few that each had better be tested.
    is_narrow: bool = False

    @property
    def entries(self) -> Entries:
        return self.narrow((visible_entries if self.is_narrow else listed_entries)(self.viewer))

    def counted(self) -> Counted[Entry]:
        tally = self.tally("all", lambda entries: Counter(all=entries.count()))
        return Counted(self.entries, tally["all"])

    def tally(self, name: str, count: Callable[[Entries], Counter[Any]]) -> Counter[Any]:
        """`name` stands for `count`, whose results must add up."""
        hashes, entries = Entry.objects.values_list("index", "hash"), self.entries
        if entries.query.is_empty() or not (head := hashes.first()):
            return Counter()
        key = name, *entries.query.sql_with_params()
        last, counts = _kept.get(key, (None, Counter()))
        # The hash tells if it is still that ledger, which after a restore it need not be.
        if not last or last[0] > head[0] or hashes.filter(index=last[0]).first() != last:
            counts = count(entries.filter(index__lte=head[0]))
        elif head != last:
            if head[0] - last[0] <= _TESTED:
                entries = self.narrow(visible_entries(self.viewer))
            counts = counts + count(entries.filter(index__gt=last[0], index__lte=head[0]))
        with _guard:
            _kept.pop(key, None)
            _kept[key] = head, counts
            if len(_kept) > _KEPT:
                del _kept[next(iter(_kept))]
        return counts
