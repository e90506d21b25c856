import pytest

from uoms.core.errors import InputError
from uoms.selection.options.schema import Options, parse_options


def test_text_from_forms_and_flags_means_what_json_does():
    custom = {"family": "KNN", "params": {"n_neighbors": 3}}
    typed = {
        "candidates": ["ecod", "rod", custom],
        "weights": {"centrality": 2, "cohesion": 0.5},
        "contamination": 0.05,
        "refit": True,
        "seed": 4,
        "ignore": ["a,b"],
    }
    text = {
        "candidates": ["ecod, rod", '{"family": "KNN", "params": {"n_neighbors": 3}}'],
        "weights": "2,1,0.5",
        "contamination": "0.05",
        "refit": "true",
        "seed": "4",
        "ignore": "a,b",
    }
    options = parse_options(text)
    assert options == parse_options(typed) == Options.model_validate_json(options.model_dump_json())


def test_a_candidate_given_twice_runs_once_under_its_catalogue_name():
    given = [{"family": "knn", "params": {"n_neighbors": 10}}, "knn-k10"]
    assert [c.name for c in parse_options({"candidates": given}).resolve_candidates()] == [
        "knn-k10"
    ]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"contamnation": 0.1}, 'no option "contamnation". Did you mean "contamination"'),
        ({"zzz": 1}, "The options are: .*preset"),
        ({"contamination": 5}, '"contamination" cannot be 5. Give a share from 0 to 0.5'),
        ({"contamination": "nan"}, '"contamination" cannot be'),
        ({"preset": "quick"}, "\"preset\" cannot be 'quick'.*'fast'"),
        ({"aggregation": "median"}, "Give borda, robust_borda, avg, kemeny or auto"),
        ({"weights": [0, 0, 0]}, "At least one weight"),
        ({"weights": [1, -1, 1]}, '"weights.injection" cannot be -1'),
        ({"weights": "1,2"}, "Give three weights"),
        ({"candidates": []}, '"candidates"'),
        ({"candidates": "[1"}, "not valid JSON"),
        ({"candidates": [{"params": {}}]}, "Give a name, or"),
        ({"candidates": ["nope"]}, 'no candidate "nope"'),
        ({"seed": -1}, '"seed" cannot be -1'),
        ({"ignore": ["\ud800"]}, "Unicode|unicode"),
        ({"budget_seconds": 0}, '"budget_seconds" cannot be 0'),
    ],
)
def test_a_wrong_option_is_named_with_what_to_do(given, message):
    with pytest.raises(InputError, match=message):
        parse_options(given)
