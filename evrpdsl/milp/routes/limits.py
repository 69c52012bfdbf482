"""The sizes past which the route formulation gives up, which bound its memory."""

from evrpdsl.model.expressions import TOLERANCE

# Windows, loads and battery levels may be missed by this much, which the verifier accepts.
SLACK = TOLERANCE / 2

MOST_SITES = 127
MOST_ITEMS = 40
MOST_SPLIT_CUSTOMERS = 14
MOST_PARTIAL_FRAGMENTS = 2_000_000
MOST_FRAGMENTS = 20_000
MOST_WAITING_LABELS = 1_500_000
MOST_LABELS = 20_000_000
MOST_COLUMNS = 400_000
MOST_TABLE_CELLS = 8_000_000
MOST_STATIONS_IN_A_ROW = 60


class GiveUp(Exception):
    """The problem is outside the class, or outgrew a limit. The message says which."""
