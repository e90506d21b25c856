import re
from html import unescape

import pytest
from IPython.core.formatters import DisplayFormatter
from IPython.core.interactiveshell import InteractiveShell

import uoms
from tests.support.heating import heating_log
from tests.support.tables import FAULT, PLANTED, make_log, plant_table

MARKUP = "<img src=x onerror=alert(1)> $a$"
TABLE = plant_table().rename(columns={"flow": MARKUP}).assign(id=lambda t: "<s>" + t["id"])
TAGS = {"div", "p", "b", "table", "thead", "tbody", "tr", "th", "td"}


def shown(value):
    """The text that a notebook shows, which has no markup but ours."""
    html = DisplayFormatter().format(value)[0]["text/html"]
    assert set(re.findall(r"<(\w+)", html)) <= TAGS
    assert html.startswith('<div class="tex2jax_ignore mathjax_ignore">')
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


@pytest.fixture(scope="module")
def result():
    return uoms.select(TABLE, candidates=["knn-k10", "kde-b1"], id_columns="id")


def test_a_selection_shows_its_choice_its_flags_and_their_reasons(result):
    text, worst = shown(result), result.anomalies(1).iloc[0]
    assert f"Flagged {result.scores['is_anomaly'].sum()} of 300 rows" in text
    assert (
        f"worst why row {worst['row']} (id {worst['id']}) {worst['reasons'][0]['sentence']}" in text
    )
    assert MARKUP in text
    assert f"1 {result.ranking['name'][0]} " in text
    assert "Without labels" in text


def test_a_selection_that_flags_nothing_shows_the_oddest_rows():
    text = shown(uoms.select(TABLE.drop(PLANTED), candidates="ecod"))
    assert "Flagged 0 of 296 rows" in text
    assert "the oddest why row" in text


def test_a_model_shows_its_members_and_what_it_needs(result):
    text = shown(result.export("knn-k10"))
    assert "knn-k10 KNN" in text
    assert f"Needs {MARKUP} (numeric), pressure (numeric)" in text
    assert "Holds training rows yes" in text


def test_groups_show_a_line_each_and_why_one_has_no_result():
    rows = TABLE.assign(site=[MARKUP] * 290 + ["<small>"] * 10)
    with pytest.warns(UserWarning, match="has no result"):
        text = shown(uoms.select(rows, candidates="ecod", group_by="site"))
    assert re.search(rf"{re.escape(MARKUP)} ecod \d+ of 290 rows", text)
    assert re.search("<small> .* 10 rows", text)


def test_the_results_for_a_series_show_their_tables():
    log = make_log().rename(columns={"pressure": MARKUP})
    result, stop = uoms.select(log, candidates="ar-wshort"), [log["time"][FAULT.stop]]
    assert "with the peak at row 70" in shown(result)
    assert f"{result.model.look_back} steps back" in shown(result.model)
    assert "ar-wshort" in shown(result.evaluate_events(stop, window="12h"))
    assert f"anomaly {log['time'][FAULT.start].date()}" in shown(result.model.replay(log))
    assert MARKUP in shown(uoms.diagnose(log[:200]))
    assert "of 28 frames" in shown(uoms.find_patterns(heating_log(28)))


@pytest.fixture
def cell(monkeypatch):
    """A shell with a kernel, and all that is sent to its cell."""
    shell, sent = InteractiveShell.instance(), []
    monkeypatch.setattr(shell, "kernel", object(), raising=False)
    monkeypatch.setattr(shell.display_pub, "publish", lambda **message: sent.append(message))
    yield sent
    InteractiveShell.clear_instance()


def test_a_notebook_gets_one_bar_that_moves_and_goes(cell):
    uoms.select(TABLE.assign(site="<s>"), candidates=["knn-k10", "ecod"], group_by="site")
    bars = [message["data"]["text/html"] for message in cell]
    assert len({message["transient"]["display_id"] for message in cell}) == 1
    assert "reading" in bars[0]
    assert '<progress value="2" max="2"></progress> 2/2 &lt;s&gt;: ' in bars[-2]
    assert bars[-1] == ""


def test_progress_can_be_turned_off_or_followed_by_a_function(cell):
    stages = []
    uoms.select(TABLE, candidates="ecod", progress=False)
    uoms.select(TABLE, candidates="ecod", progress=lambda *now: stages.append(now))
    assert cell == []
    assert (stages[0][1:], stages[-1][1:]) == ((0, 1), (1, 1))
    with pytest.raises(uoms.InputError, match="True, False or a function"):
        uoms.select(TABLE, progress="yes")
