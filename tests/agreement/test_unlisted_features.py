"""Each proof, bound, pruning rule and back end stands aside for a feature it has not heard of."""

import pytest

from evrpdsl import branch_and_price, explain, milp, search
from evrpdsl.milp import routes
from evrpdsl.milp.rescaling import rescaled
from evrpdsl.model import features, problem
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.solution import Monitor, Settings
from evrpdsl.verify import evaluate
from tests.support.cases import HUB, at, van
from tests.support.specs import Spec

PLACE = Span("case.evrp", 7)
POSSIBLE = (HUB, at("customer a", 10, "delivery = 6"), van("capacity = 10"))


def compiled(*lines):
    return Spec("\n".join(lines)).compile()


@pytest.fixture
def add_feature(monkeypatch):
    def with_drones(each):
        return {**features.features_of(each), "drones": PLACE}

    return lambda: monkeypatch.setattr(problem, "features_of", with_drones)


def is_covered(each):
    try:
        return branch_and_price.coverage_of(each) is not None
    except branch_and_price.Uncovered:
        return False


IN_UNIX_TIME = (at("depot hub", 0, "window = 1800000000..1800000900"), at("customer a", 9), van())
CLAIMS = {
    "a customer out of reach": (explain.proofs, (HUB, at("customer a", 10), van("shift = 5"))),
    "too few vehicles": (
        explain.proofs,
        (*POSSIBLE[:2], at("customer b", 9, "delivery = 6"), van("capacity = 10, count = 1")),
    ),
    "the quick bound": (lambda each: milp.quick_bound(each) > 0, POSSIBLE),
    "route enumeration": (routes.applies, POSSIBLE),
    "branch-price-and-cut": (is_covered, POSSIBLE),
    "shifting time": (
        lambda each: rescaled(each).problem.sites[0].windows != each.sites[0].windows,
        IN_UNIX_TIME,
    ),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_nothing_is_claimed(name, add_feature):
    claim, lines = CLAIMS[name]
    assert claim(compiled(*lines))
    add_feature()
    assert not claim(compiled(*lines))


@pytest.mark.parametrize(
    "back_end",
    [
        lambda each: evaluate(each, ()),
        lambda each: search.prepare(each, Settings(), print),
        lambda each: milp.solve(each, Settings(method="exact"), Monitor(), None),
        milp.build,
    ],
    ids=["verifier", "search", "exact", "export"],
)
def test_a_back_end_refuses_it_at_its_line(back_end, add_feature):
    add_feature()
    with pytest.raises(SpecError, match="cannot honour drones") as refusal:
        back_end(compiled(*POSSIBLE))
    assert refusal.value.diagnostics[0].span == PLACE
