from evrpdsl.milp.network.criteria import criteria_of
from evrpdsl.milp.restating import check


def influence_of(problem):
    check(problem)
    return criteria_of(problem)
