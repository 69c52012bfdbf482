"""The old name of `evrpdsl.analysis.monotonicity`."""

from evrpdsl.analysis.monotonicity import *  # noqa: F403
from evrpdsl.analysis.monotonicity import Preference, preferences

Pull, pulls = Preference, preferences
