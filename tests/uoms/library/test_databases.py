import json

import pandas as pd

import uoms
from tests.support.tables import make_log, plant_table


def test_a_query_is_data_wherever_a_frame_is(database):
    database.store("plant", frame := plant_table())
    query = uoms.Query("SELECT * FROM plant ORDER BY id", database.url)
    result = uoms.select(query, candidates="knn-k10")
    model = result.model
    pd.testing.assert_frame_equal(model.score(query), result.scores)
    assert model.predict(query).tolist() == model.predict(frame).tolist()
    moved = [model.with_threshold(data, contamination=0.1).threshold for data in (query, frame)]
    assert moved[0] == moved[1]
    uoms.write_scores(result.scores, "scores", database.url)
    pd.testing.assert_frame_equal(database.frame("scores"), result.scores)


def test_so_are_a_sensor_log_and_its_failures(database):
    database.store("log", log := make_log(300))
    query = uoms.Query("SELECT * FROM log ORDER BY 1", database.url)
    assert uoms.diagnose(query).details == uoms.diagnose(log).details
    events = uoms.Query("SELECT time FROM log ORDER BY 1 LIMIT 1 OFFSET 200", database.url)
    found, wanted = (
        uoms.evaluate_events(*each) for each in ((query, events), (log, log[["time"]][200:201]))
    )
    pd.testing.assert_frame_equal(found.ranking, wanted.ranking)


def test_long_ids_and_reasons_go_back_beside_their_rows(database):
    database.store("plant", plant_table().assign(id=range(2**62, 2**62 + 300)))
    query = uoms.Query("SELECT * FROM plant ORDER BY id", database.url)
    model = uoms.select(query, candidates="knn-k10", id_columns="id").model
    nothing = uoms.Query("SELECT * FROM plant WHERE id < 0", database.url)
    for scores in (model.score(nothing), model.score(query), model.score(query, explain=True)):
        uoms.write_scores(scores, "scores", database.url, id_columns="id")
    joined = database.run("SELECT reasons FROM scores JOIN plant USING (id) ORDER BY flow DESC")
    assert len(joined) == 300
    assert json.loads(joined[0][0])[0]["column"] == "flow"
