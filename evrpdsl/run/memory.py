"""Keeping memory flat when one process reads or solves many problems.

Python's collector counts objects, not bytes. A few objects in a cycle can hold a problem's
matrices for dozens of runs before it looks at them.
"""

import gc
from collections import Counter

from evrpdsl.model.problem import Problem

_BYTES_AN_ARC = 32  # a few matrices
_BYTES_A_PROBLEM = 2 << 20
_MOST_UNCOLLECTED = 30 << 20
_uncollected: Counter[str] = Counter()


def collect_earlier(work: str, problem: Problem) -> None:
    """Free what earlier `work` of this kind left, once that may be much.

    A full collection takes a tenth of a second, so small problems share one.
    """
    if _uncollected[work] > _MOST_UNCOLLECTED:
        _uncollected.clear()
        gc.collect()
    _uncollected[work] += _BYTES_A_PROBLEM + _BYTES_AN_ARC * len(problem.sites) ** 2
