import numpy as np
import pandas as pd
import pytest

from benchmarks.speed import devices
from benchmarks.speed.devices import Check


@pytest.mark.parametrize(
    ("ran_on", "agreement", "between_seeds", "passes"),
    [
        ("cuda", 0.995, 0.999, True),
        ("cuda", 0.9, 0.8, True),
        ("cuda", 0.9, 0.95, False),
        ("cuda", np.nan, 0.5, False),
        ("cpu", 1.0, 0.5, False),
    ],
)
def test_a_network_passes_only_on_the_card_and_near_the_cpu(
    ran_on, agreement, between_seeds, passes
):
    assert Check("ae-z1", ran_on, agreement, between_seeds).passes("cuda") == passes


def test_the_cpu_agrees_with_itself_and_less_with_another_seed():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 4))).add_prefix("x")
    (check,) = devices.check_networks(frame, {"candidates": "ae-z1,ecod"}, "cpu")
    assert check[:3] == ("ae-z1", "cpu", pytest.approx(1))
    assert check.between_seeds < 0.999


def test_without_a_card_nothing_is_measured(monkeypatch, capsys):
    monkeypatch.setattr(devices, "has_cuda", lambda: False)
    assert "no CUDA device" in devices.report("cuda")
    assert not capsys.readouterr().out
