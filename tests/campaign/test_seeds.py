import pytest

import cosim


@pytest.mark.parametrize("order", [("patient.id", "seed"), ("seed", "patient.id")])
def test_each_row_is_the_run_of_its_own_seed_and_patient(order):
    values = {"patient.id": ["adult#001", "adult#002"], "seed": [3, 1, 2]}
    day = cosim.load("everyday/three-meals").replace({"duration": "20h", "cgm": "dexcom-g6"})
    plan = {"base": day.to_dict(), "vary": {key: values[key] for key in order}}
    runs = cosim.run_campaign(plan, jobs=1).runs
    assert runs.min_mg_dl.nunique() == 6
    for _, row in runs.iterrows():
        alone = cosim.run(day.replace({key: row[key] for key in order}))
        assert row.min_mg_dl == alone.outcomes["min_mg_dl"]
