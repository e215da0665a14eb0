"""cosim inside someone else's program, test suite and installation."""

import ast
import pickle
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import packages_distributions
from multiprocessing import get_context
from pathlib import Path

import lowest
import pytest

import cosim
from cosim.design.campaign_file import CampaignFile
from cosim.testing import meals
from cosim.testing.recognition import KEYS, is_ours
from support import day

ROOT = Path(__file__).parent.parent
FAULTY = day(
    controller="pid",
    run_in="1h",
    monitors=["low-suspend"],
    events=[{"at": "1h", "meal": 40}],
    faults=[{"kind": "scale", "channel": "pump.delivery", "value": 3}],
)
OWN = """
import random, threading, cosim
class Own(cosim.Controller):
    def setup(self):
        self.lock = threading.Lock()
    def on_reading(self, reading):
        self.set_temp_basal(random.random(), 30 * 60_000)
"""


def test_what_is_loaded_can_be_checked():
    for source in (day(), {"base": day(), "vary": {"seed": [1, 2]}}):
        assert cosim.check(cosim.load(source)) == []
    assert "expected a path" in cosim.check(None)[0].message


def test_a_bare_number_is_no_time():
    with pytest.raises(cosim.InputError, match="1440 min"):
        meals(1440)
    meals(86_400_000)


def test_a_result_survives_pickling(tmp_path):
    result = cosim.run(FAULTY)
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
    assert copy.summary() == result.summary()
    for each, name in ((result, "a"), (copy, "b")):
        each.save(tmp_path / name)
    for table in (tmp_path / "a").glob("*.csv"):
        assert table.read_bytes() == (tmp_path / "b" / table.name).read_bytes()


def test_a_pool_returns_the_very_run_of_an_own_controller(tmp_path, monkeypatch):
    (tmp_path / "own_in_pool.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    from own_in_pool import Own

    source = FAULTY | {"controller": Own}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        results = list(pool.map(cosim.run, [source, cosim.load(source)]))
    for number, result in enumerate(results):
        assert result.error is None
        assert result.trace.equals(pickle.loads(pickle.dumps(result)).trace)
        assert result.save(tmp_path / str(number)).exists()


def test_show_finds_the_files_of_a_mapping(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("patient.yaml").write_text("model: mvp\n")
    cosim.run_campaign(
        {"base": day(patient={"file": "patient.yaml"}), "vary": {"seed": [1]}}, "out", jobs=1
    )
    monkeypatch.chdir(ROOT)
    assert cosim.show(tmp_path / "out", 0).error is None


def test_a_damaged_compile_cache_is_rebuilt(tmp_path):
    from cosim.kernel.compiled import compiled

    (tmp_path / "sums.py").write_text("def twice(x):\n    return 2 * x\n")
    names = {"__name__": __name__.rpartition(".")[0] or "builtins"}
    exec(compile((tmp_path / "sums.py").read_text(), tmp_path / "sums.py", "exec"), names)
    names["twice"].__module__ = "builtins"

    def was_cached():
        function = compiled(names["twice"])
        assert function(2) == 4
        return bool(function.stats.cache_hits), Path(function.stats.cache_path)

    folder = was_cached()[1]
    damages = (
        lambda b: b"",
        lambda b: b[:-9],
        lambda b: b[::-1],
        lambda b: b[:99] + b"xx" + b[101:],
    )
    for pattern in ("*.nbi", "*.nbc"):
        for damage in damages:
            for path in folder.glob(pattern):
                path.write_bytes(damage(path.read_bytes()))
            assert [was_cached()[0], was_cached()[0]] == [False, True]


@pytest.mark.parametrize(
    ("text", "ours"),
    [
        ("patient: {name: Ann, id: 7}\nduration: 30\n", False),
        ("patient: Ann\ndoctor: Bob\nduration: 30 min\n", False),
        ("stages:\n  - response:\n      vary: Accept\n      patient: 1\n", False),
        ("vary: Accept-Encoding\nstatus: 200\n", False),
        ("base: common.yaml\nsteps: [a]\n", False),
        ("- patient: 1\n", False),
        ("patient: !Ref Ann\nward: 3\n", False),
        ("patient: mvp\n", True),
        ("patinet: uva-padova\nduration: 1h\n", True),
        ("duration: 1h\ncontroller: openaps\n", True),
        ("duration: 1h\npatient: {model: mvp\nmeals: [\n", True),
        ('{"duration": "1h", "patient": "mvp",, }', True),
        ("duration: 1h\npatient: {model: nobody}\n", True),
        ("base: everyday/three-meals\npatients: all\n", True),
        ("base: day.yaml\nvary: {sede: [1]}\n", True),
    ],
)
def test_the_plug_in_knows_its_own_files(tmp_path, text, ours):
    (tmp_path / "test_a.yaml").write_text(text)
    assert is_ours(tmp_path / "test_a.yaml") == ours


def test_the_plug_in_knows_every_key_and_every_typed_file():
    sections = (cosim.Scenario, CampaignFile)
    assert set(KEYS) == {field.alias for each in sections for field in each.model_fields.values()}
    assert all(map(is_ours, (ROOT / "tests/spec/typed").glob("*.yaml")))


def test_every_import_is_declared_with_a_lowest_version():
    def plain(name):
        return re.sub(r"[-_]", "", name.lower())

    extras = (
        each for name, each in lowest.PROJECT["optional-dependencies"].items() if name != "dev"
    )
    stated = [*lowest.PROJECT["dependencies"], *(each for extra in extras for each in extra)]
    declared = {plain(lowest.pin(each).partition("==")[0]) for each in stated}
    imported = set()
    for top in ("cosim", "patients", "devices", "faults"):
        for path in (ROOT / top).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Import):
                    imported |= {alias.name.partition(".")[0] for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    imported.add(node.module.partition(".")[0])
    homes = packages_distributions() | {"distributed": ["dask"]}
    foreign = imported - sys.stdlib_module_names - {"cosim"}
    assert [m for m in foreign if not declared & set(map(plain, homes.get(m, [m])))] == []
