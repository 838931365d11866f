"""Tells the declared values that terms can tell apart, which stay, from free text."""

import re
from collections.abc import Iterable
from datetime import UTC
from itertools import chain, count

from catalog.access.terms import Terms
from monitoring.erasure.plan import ERASED
from policies import documents
from policies.odrl.definitions import Definitions
from policies.odrl.iris import ACD
from policies.odrl.model import constraints_in
from policies.odrl.times import period_of
from policies.odrl.values import duration_of, name_of, number_of, text_of
from policies.odrl.vocabulary import PURPOSES

_FIXED = re.compile(r"true|false|\[erased( \d{1,4})?\]|urn:uuid:[0-9a-f-]{36}")


class Vocabulary:
    """To a condition, all the values that no terms name are alike.

    So one of them can stand in for another, and every decision comes out the same.
    """

    def __init__(self, all_terms: Iterable[Terms]) -> None:
        policies = [term.policy for terms in set(all_terms) for term in terms.terms]
        defined = Definitions(node for policy in policies for node in policy.about)
        constraints = constraints_in(*(rule for policy in policies for rule in policy.rules))
        named = [text_of(term) for each in constraints for term in each.right]
        named += [*defined.labels, *defined.broader, *defined.narrower, documents.CONSUMER]
        named += [*PURPOSES, *(ACD + name for name in PURPOSES)]
        self._named = {name_of(each, type) for each in named for type in ("text", "purpose")}
        spare = chain([ERASED], (f"[erased {n}]" for n in count(2)))
        self.placeholder = next(each for each in spare if each not in self._named)

    def is_free(self, value: str) -> bool:
        return not (
            value in self._named
            or _FIXED.fullmatch(value)
            or number_of(value) is not None
            or period_of(value, UTC)
            or duration_of(value, None) is not None
        )

    def without(self, values: Iterable[str], gone: Iterable[str]) -> list[str]:
        gone = set(gone)
        return sorted({self.placeholder if each in gone else each for each in values})
