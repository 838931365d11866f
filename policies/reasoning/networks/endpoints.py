"""A head start for large networks of intervals.

What they say with < and ≤ between endpoints is closed by transitivity alone, 64 pairs to a word.
The result is path consistent, so only what else the relations say is left to propagate.
"""

import numpy as np

from policies.reasoning.networks.calculi import Bits
from policies.reasoning.networks.limits import Deadline
from policies.reasoning.networks.models import ENDPOINT_PAIRS, where

_NO_LATER, _EARLIER = 0, 1


def convex_closure(stated: Bits, deadline: Deadline) -> Bits | None:
    """None if an endpoint would lie before itself. The diagonal must hold the identity."""
    points = 2 * len(stated)
    known = np.zeros((points, 2, -(-points // 64) * 64), np.bool_)
    for mine, theirs in ENDPOINT_PAIRS:
        for kind, denied in ((_NO_LATER, ">"), (_EARLIER, ">=")):
            known[mine::2, kind, theirs:points:2] = stated & where(mine, denied, theirs) == 0
    octets = np.packbits(known, axis=2, bitorder="little")
    words = octets.view(np.uint64)
    # Taking the least connected first keeps the rows sparse for longer.
    for via in np.argsort(np.bitwise_count(words).sum(axis=(1, 2)), kind="stable").tolist():
        deadline.check()
        column = octets[:, :, via >> 3] & (1 << (via & 7))
        earlier = column[:, _EARLIER].nonzero()[0]
        words[earlier] |= words[via, _NO_LATER]
        words[(column[:, _NO_LATER] > column[:, _EARLIER]).nonzero()[0]] |= words[via]
    orders = np.unpackbits(octets, axis=2, count=points, bitorder="little")
    if orders[:, _EARLIER].diagonal().any():
        return None
    strength = orders[:, _NO_LATER] + orders[:, _EARLIER]
    closed = np.full_like(stated, where(0, "<=>", 0))
    for mine, theirs in ENDPOINT_PAIRS:
        for symbols, found in (
            (("<=>", "<=", "<"), strength[mine::2, theirs::2]),
            (("<=>", ">=", ">"), strength[theirs::2, mine::2].T),
        ):
            closed &= np.array([where(mine, each, theirs) for each in symbols], np.uint16)[found]
    return closed
