"""Plans the rest of a day, around routes that are locked or have begun.

This is re-optimisation on a rolling horizon (Pillac et al., 2013). `past` cuts the earlier plan,
`remainder` finds the sites and fleets that are left, `carry_over` and `linked_visits` put the past
into the rules and objectives, and `problem` makes of these an ordinary problem for any back end.
`joining` makes one plan of both parts again, which is verified against the original problem.
"""

from evrpdsl.replan.joining import Replanning

__all__ = ["Replanning"]
