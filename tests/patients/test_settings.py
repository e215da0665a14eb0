from pathlib import Path

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.kernel.actor import Therapy
from cosim.spec import document, registry
from cosim.spec.scenario import build_scenario
from cosim.spec.tree import from_python
from support import EQUATION_MODELS

MODELS = {name: registry.find("patient", name)[1].Settings.physiology for name in EQUATION_MODELS}


def scenario(**patient):
    return build_scenario(from_python({"duration": "1h", "patient": patient}))


def whole(model, id_):
    names = {parameter.name for parameter in MODELS[model].parameters}
    return {name: value for name, value in MODELS[model].cohort[id_].items() if name in names}


@pytest.mark.parametrize(
    ("model", "id_", "spellings"),
    [
        ("uva-padova", "adult#001", ["Adult#001", "adult 1", "adult001", "adult#1", "ADULT_01"]),
        ("uva-padova", "child#010", ["child 10", "child #010"]),
        ("mvp", "3", [3, "003", "#3", "mvp#003", "MVP 3", "subject 3"]),
    ],
)
def test_ids_are_forgiving(model, id_, spellings):
    assert {scenario(model=model, id=written).patient.id for written in spellings} == {id_}


def test_the_default_subject():
    assert scenario(model="uva-padova") == scenario(model="uva-padova", id="adult 1")
    assert scenario(model="mvp").patient.id == "1"


def test_therapy_is_the_subjects_own_unless_stated():
    own = scenario(model="uva-padova").patient.therapy()
    assert (own.carb_ratio_g_u, own.correction_factor_mg_dl_u) == (10, 8.77310657487)
    stated = scenario(model="uva-padova", basal=0, carb_ratio=7, correction_factor="2 mmol/L/U")
    assert stated.patient.therapy() == Therapy(0, 7, 36)


@pytest.mark.parametrize(
    ("model", "id_", "parameters", "fasting_mg_dl"),
    [
        ("uva-padova", "adult#001", {"bw": "60 kg", "KP3": 0.02, "m4": "0.2 1/min"}, 138.56),
        ("uva-padova", "adult#001", {"Gb": "100 mg/dL", "Vmx": "0.05 mg/kg/min per pmol/L"}, 100),
        ("uva-padova", "adult#001", {"Gb": 200, "ke1": "0.001/min"}, 200),
        ("mvp", "1", {"si": "4e-4 mL/uU/min", "EGP": 2}, 120),
    ],
)
def test_a_changed_patient_gets_a_basal_that_fits(
    model, id_, parameters, fasting_mg_dl, glucose_of
):
    patient = {"model": model, "id": id_, "parameters": parameters}
    np.testing.assert_allclose(glucose_of(patient), fasting_mg_dl, atol=1e-7, rtol=0)
    assert scenario(**patient).patient.therapy() != scenario(model=model).patient.therapy()


@pytest.mark.parametrize(("model", "id_"), [("uva-padova", "child#003"), ("mvp", "6")])
def test_a_whole_set_of_parameters_is_that_patient(model, id_, glucose_of):
    own = {"model": model, "parameters": whole(model, id_)}
    own |= {"carb_ratio": 10, "correction_factor": "40 mg/dL/U"}
    events = [{"at": "1h", "meal": 40}, {"at": "1h", "bolus": 2}]
    expected = glucose_of({"model": model, "id": id_}, events=events)
    np.testing.assert_array_equal(glucose_of(own, events=events), expected)
    assert scenario(**own).patient.id == "custom"


@pytest.mark.parametrize(
    ("patient", "message"),
    [
        ({"id": "adlt#003"}, "did you mean 'adult#003'"),
        ({"id": 3}, "unknown subject '3'"),
        ({"model": "mvp", "id": 11}, "unknown subject '11'"),
        ({"parameters": {"BW": 70}}, "also needs Gb, Ib, kmax"),
        ({"parameters": whole("uva-padova", "adult#002")}, "carb_ratio: a patient without 'id'"),
        ({"id": "adult 1", "parameters": [70]}, "expected names and values"),
        ({"id": "adult 1", "parameters": {"kabz": 1}}, "did you mean 'kabs'"),
        ({"id": "adult 1", "parameters": {"BW": "154 lb"}}, "expected a number in kg"),
        ({"id": "adult 1", "parameters": {"BW": None}}, "but got nothing"),
        ({"id": "adult 1", "parameters": {"BW": float("nan")}}, "expected a number in kg"),
        ({"id": "adult 1", "parameters": {"BW": -70}}, "must be from 2 to 400 kg"),
        ({"id": "adult 1", "parameters": {"f": "90%"}}, "expected a plain number"),
        ({"id": "adult 1", "parameters": {"BW": 70, "bw": 80}}, "BW is given twice"),
        ({"id": "adult 1", "parameters": {"kmin": 0.5}}, "kmin (0.5) cannot exceed kmax"),
        ({"id": "adult 1", "parameters": {"kp1": 0, "Vmx": 0}}, "even without insulin"),
        ({"id": "adult 1", "parameters": {"kp1": 9, "kp3": 0, "Vmx": 0}}, "no amount of insulin"),
        ({"model": "mvp", "id": 2, "parameters": {"Gb": 150}}, "EGP/GEZI = 137 mg/dL"),
        ({"model": "mvp", "id": 1, "parameters": {"EGP": 20, "SI": 1e-5}}, "more than 1000 U/h"),
    ],
)
def test_bad_patients_are_refused(patient, message):
    with pytest.raises(InputError) as error:
        scenario(**{"model": "uva-padova", **patient})
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("lines", "places"), [("  EGP: 0.1\n", [3]), ("  EGP: -1\n  tau1: 2 h\n", [4, 5])]
)
def test_problems_in_a_patient_file_name_their_lines(tmp_path, lines, places):
    (tmp_path / "me.yaml").write_text(f"model: mvp\nid: 1\nparameters:\n{lines}")
    (tmp_path / "day.yaml").write_text("duration: 1h\npatient: {file: me.yaml}\n")
    with pytest.raises(InputError) as error:
        build_scenario(*document.read(tmp_path / "day.yaml"))
    found = [(Path(problem.file).name, problem.line) for problem in error.value.problems]
    assert found == [("me.yaml", line) for line in places]


@pytest.mark.parametrize("name", MODELS)
def test_every_subject_is_within_the_bounds(name):
    for id_ in registry.find("patient", name)[1].Settings.cohort():
        values = scenario(model=name, id=id_).patient.subject.values
        for p in MODELS[name].parameters:
            assert p.low <= values[p.name] <= p.high


@pytest.mark.parametrize("name", MODELS)
def test_the_manual_lists_every_parameter(name):
    manual = (Path(__file__).parents[2] / "docs" / "patients.md").read_text(encoding="utf-8")
    by_unit = {}
    for p in MODELS[name].parameters:
        by_unit.setdefault(p.unit or "no unit", []).append(f"`{p.name}`")
    cell = "; ".join(f"{', '.join(names)} ({unit})" for unit, names in by_unit.items())
    assert f".py` | {cell} |" in manual
