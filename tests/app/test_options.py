import pytest

from evrpdsl import SpecError
from evrpdsl.language import compile_spec
from evrpdsl.run.options import Options
from tests.app.helpers import FARM


@pytest.mark.parametrize(
    ("given", "seconds"), [(30, 30), ("0.5", 0.5), ("2min", 120), ("2 min", 120), ("1h", 3600)]
)
def test_durations(given, seconds):
    assert Options(time=given).time == seconds


@pytest.mark.parametrize(
    "wrong",
    [
        *({"time": time} for time in (0, -1, "soon", "nan", "inf", "3 kg")),
        *({"weights": weights} for weights in ("a,b", "0,0", "-1,2", "nan,1")),
        {"method": "magic"},
        {"iterations": 0},
        {"workers": 1.5},
        {"seed": -1},
    ],
    ids=str,
)
def test_a_wrong_option_is_named(wrong):
    with pytest.raises(SpecError, match=next(iter(wrong))):
        Options(**wrong)


def test_the_command_line_overrides_the_solve_block():
    problem = compile_spec(FARM + "solve { method = vns, time = 30 s, seed = 4 }")
    kept = Options().settings(problem)
    assert (kept.method, kept.seconds, kept.seed, kept.stop_when_stale) == ("vns", 30, 4, False)
    counted = Options(method="sa", iterations=5, seed=0).settings(problem)
    assert (counted.method, counted.seconds, counted.iterations, counted.seed) == ("sa", None, 5, 0)


def test_without_a_limit_a_run_ends_when_stale_and_within_a_minute():
    settings = Options().settings(compile_spec(FARM))
    assert settings.stop_when_stale
    assert settings.seconds < 60


def test_weights_need_a_front_of_as_many_objectives():
    with pytest.raises(SpecError, match="no `versus`"):
        Options(weights="1,2").compromise_weights(compile_spec(FARM))
    front = compile_spec(FARM + "minimize total.distance versus total.vehicles")
    with pytest.raises(SpecError, match="2 weights are needed"):
        Options(weights="1,2,3").compromise_weights(front)
