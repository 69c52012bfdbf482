"""The old name of parts of `evrpdsl.analysis`."""

from evrpdsl.analysis.algebra import *  # noqa: F403
from evrpdsl.analysis.linear import *  # noqa: F403
from evrpdsl.analysis.structure import *  # noqa: F403
