from evrpdsl.milp.claims import Candidate
from evrpdsl.schedule import best_schedule


def best_completion(problem, criteria, tours, budget, keep_decisions):
    found = best_schedule(problem, tours, budget.left)
    return None if found.plan.violations else Candidate(found.tours, ())
