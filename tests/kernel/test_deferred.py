"""One run takes its machine code from the cache without numba, and in any doubt asks numba."""

import importlib
import marshal
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.kernel import deferred, machine_code
from cosim.kernel.compiled import compiled, direct, inlined
from cosim.kernel.deferred import Deferred
from cosim.store import read_cache, write_cache

pytestmark = pytest.mark.skipif(not machine_code.is_tested(), reason="numba is always used here")

SOURCE = """
def pick(values, index):
    if index < 0:
        raise IndexError("before the start")
    return 2 * values[index]

def same(values):
    return values
"""
VALUES = np.arange(4.0)


@pytest.fixture(scope="module")
def sums(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sums")
    (folder / "deferred_sums.py").write_text(SOURCE)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield importlib.import_module("deferred_sums")
    del sys.modules["deferred_sums"]


@pytest.fixture
def needs_numba(sums, tmp_path, monkeypatch):
    """Calls `pick` as a new process would. Its machine code for `VALUES` is already kept."""
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path))

    def call(values=VALUES, index=1):
        asked = []
        pick = Deferred(sums.pick, lambda function: asked.append(1) or compiled(function))
        assert pick(values, index) == direct(pick, values, 0)(values, index) == 2 * values[index]
        return bool(asked)

    assert [call(), call()] == [True, False]
    return call


def change_kept(folder, **changes):
    (path,) = folder.glob("machine-code/*")
    name = str(path.relative_to(folder))
    code = machine_code.MachineCode(*marshal.loads(read_cache(name)))
    write_cache(name, marshal.dumps(tuple(code._replace(**changes))))


def test_a_plain_run_imports_only_what_it_needs_and_writes_the_same(python):
    unneeded = "numba scipy pandas pyarrow plotly cosim.design.campaign cosim.spec.hazard"
    code = f"""
import sys
from cosim.cli import main
sys.argv = "cosim run everyday/three-meals --out lean --overwrite".split()
try:
    main()
finally:
    print([name for name in {unneeded.split()} if name in sys.modules])
"""
    cosim.run("everyday/three-meals", "usual")
    assert any(python(code).endswith("\n[]") for _attempt in range(2))  # one may fill the cache
    for name in ("trace.csv", "messages.csv", "summary.json", "report.html"):
        assert Path("lean", name).read_bytes() == Path("usual", name).read_bytes()


def test_other_types_get_code_of_their_own(needs_numba):
    strided = VALUES[::2]
    assert [needs_numba(strided), needs_numba(strided), needs_numba()] == [True, False, False]


def test_arguments_whose_type_needs_a_closer_look_are_left_to_numba(needs_numba):
    named = namedtuple("Pair", "first second")(1.0, 2.0)
    assert [needs_numba(named), needs_numba(named)] == [True, True]


def test_a_damaged_file_is_made_again(needs_numba, tmp_path):
    (path,) = tmp_path.glob("machine-code/*")
    content = path.read_bytes()
    path.write_bytes(content[:999] + bytes([content[999] ^ 1]) + content[1000:])
    assert [needs_numba(), needs_numba()] == [True, False]


@pytest.mark.parametrize(
    "change",
    [
        {"origin": "a deleted __pycache__"},
        {"origin_digest": "compiled again since"},
        {"symbols": ["no_such_symbol"]},
        {"wrapper": "no_such_function"},
    ],
    ids=str,
)
def test_code_that_is_stale_or_cannot_be_linked_is_not_run(change, needs_numba, tmp_path):
    change_kept(tmp_path, **change)
    assert [needs_numba(), needs_numba()] == [True, False]


def test_an_edit_is_noticed(needs_numba, sums):
    Path(sums.__file__).write_text(SOURCE + "# edited\n")
    assert needs_numba()


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (machine_code.llvm, "get_host_cpu_name", lambda: "another"),
        (machine_code.llvmlite, "__version__", "0.1"),
        (machine_code, "_numba_version", lambda: "0.60.9"),
        (machine_code, "NEWEST_NUMBA", (0, 1)),
    ],
)
def test_another_computer_or_version_is_noticed(owner, name, value, needs_numba, monkeypatch):
    monkeypatch.setattr(deferred, "surroundings", machine_code.surroundings.__wrapped__)
    assert not needs_numba()
    monkeypatch.setattr(owner, name, value)
    assert needs_numba()


def test_an_error_is_raised_and_numba_still_works_afterwards(needs_numba, sums, python):
    code = f"""
import sys, numpy as np
sys.path.append({str(Path(sums.__file__).parent)!r})
import deferred_sums
from cosim.kernel.compiled import compiled
from cosim.kernel.deferred import Deferred
pick = Deferred(deferred_sums.pick, compiled)
print(pick(np.arange(4.0), 3), "numba" in sys.modules)
try:
    pick(np.arange(4.0), -1)
except IndexError as error:
    print(error, pick(np.arange(4.0), index=2), pick(np.arange(4.0), 1))
"""
    assert python(code).splitlines() == ["6.0 False", "before the start 4.0 2.0"]


def test_a_function_that_returns_an_array_is_left_to_numba(sums, tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path))
    assert Deferred(sums.same, compiled)(VALUES) is VALUES
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("jit", [compiled, inlined])
def test_anyones_compiled_function_can_call_one_that_is_deferred(jit, sums):
    from numba import njit

    pick = Deferred(sums.pick, jit)
    assert njit(lambda values: pick(values, 3))(VALUES) == 6
