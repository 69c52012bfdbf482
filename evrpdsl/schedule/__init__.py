"""Makes the decisions that tours leave open, for a whole plan at once.

`formulation` states them as a small mixed-integer program, by following each route with the
verifier's own walk. `scheduler` solves it, `polish` tidies a back end's plan with it, and `edited`
reads plans that people or other tools wrote. Whatever comes out has been through the verifier.
"""

from evrpdsl.schedule.edited.verification import start_from, tours_of, verify
from evrpdsl.schedule.ranking import Schedule, rank
from evrpdsl.schedule.scheduler import best_schedule, complete, is_unsettled, reopened, settled

__all__ = [
    "Schedule",
    "best_schedule",
    "complete",
    "is_unsettled",
    "rank",
    "reopened",
    "settled",
    "start_from",
    "tours_of",
    "verify",
]
