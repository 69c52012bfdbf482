from evrpdsl.milp.claims import Candidate, Limits, Ranking  # noqa: F401
