"""The layers of the source, and the habits that keep it readable."""

import ast
import importlib
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import cosim

ROOT = Path(__file__).parent.parent
PARTS = ("patients", "devices", "faults", "scenarios")

# Each imports only from the rows above its own. docs/architecture.md draws this.
LAYERS = (
    "errors version",
    "store workers",
    "kernel",
    "usercode",
    "spec",
    "design engine guard",
    "analysis controller",
    "report monitor",
    "runs records",
    "campaign search recalls openloop twins gym authoring",
    "risks",
    "__init__",
    "cli testing",
    "__main__",
)
LAYER = {name: height for height, row in enumerate(LAYERS) for name in row.split()}


def module_of(path):
    steps = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(steps if steps[0] == "cosim" else ("cosim", *steps)).removesuffix(".__init__")


FILES = {module_of(p): p for top in ("cosim", *PARTS) for p in sorted((ROOT / top).rglob("*.py"))}
TREES = {module: ast.parse(path.read_text()) for module, path in FILES.items()}


def imports(module):
    """Each of our modules that it imports, with the name taken, wherever the statement stands."""
    package = module.split(".")[: None if FILES[module].stem == "__init__" else -1]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            source = ".".join([*base, *filter(None, [node.module])])
            for alias in node.names if source in FILES else ():
                inner = f"{source}.{alias.name}"
                yield (inner if inner in FILES else source), alias.name


def top(module):
    return [*module.split("."), "__init__"][1]


def test_everything_has_a_layer():
    assert {top(module) for module in FILES} == {*LAYER, *PARTS}
    assert {*LAYER}.isdisjoint(cosim.__all__), "importing a package would replace the function"


def test_no_import_runs_against_the_layers():
    def allowed(importer, imported):
        if importer == imported or imported in PARTS:
            return importer == imported
        return LAYER[imported] < LAYER.get(importer, len(LAYERS))

    pairs = ((module, other) for module in FILES for other, _ in imports(module))
    assert [pair for pair in pairs if not allowed(*map(top, pair))] == []


def test_no_files_import_each_other_in_a_circle():
    graph = {module: {other for other, _ in imports(module)} for module in FILES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)


def test_no_private_name_is_imported():
    """Ruff's SLF001 sees to attributes."""
    taken = ((module, name) for module in FILES for _, name in imports(module))
    assert [(module, name) for module, name in taken if re.match("_[^_]", name)] == []


def test_each_package_says_what_it_may_import():
    packages = (m for m, path in FILES.items() if path.stem == "__init__" and top(m) != "scenarios")
    words = {m: " ".join((ast.get_docstring(TREES[m]) or "").split()) for m in packages}
    assert [module for module, text in words.items() if "may import" not in text] == []


def undocumented(module):
    def lacks(node):
        kinds = ast.ClassDef | ast.FunctionDef
        return isinstance(node, kinds) and node.name[0] != "_" and not ast.get_docstring(node)

    for node in TREES[module].body:
        if lacks(node):
            yield node.name
        if isinstance(node, ast.ClassDef) and node.name[0] != "_":
            for method in (m for m in node.body if isinstance(m, ast.FunctionDef) and lacks(m)):
                bases = getattr(importlib.import_module(module), node.name).__mro__[1:]
                if not any(hasattr(base, method.name) for base in bases):
                    yield f"{node.name}.{method.name}"


def test_every_public_class_and_function_has_a_docstring():
    assert [f"{module}: {name}" for module in FILES for name in undocumented(module)] == []


def test_the_manual_shows_these_layers():
    picture = (ROOT / "docs/architecture.md").read_text().split("```")[1]
    rows = [re.findall(r"\w+", row.split("|")[1]) for row in picture.splitlines() if "|" in row]
    assert rows[: -len(LAYERS) - 1 : -1] == [row.split() for row in LAYERS]


@pytest.mark.parametrize("package", ["cosim", "cosim.testing"])
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(package)
    assert {name for _, name in imports(package)} == set(module.__all__)
    for name in set(module.__all__) - {"__version__"}:
        assert getattr(module, name).__doc__


def test_help_imports_nothing_heavy(python):
    code = "import sys, cosim.cli; print({'numpy', 'pydantic', 'numba', 'pandas'} & {*sys.modules})"
    assert python(code) == "set()"


def test_a_part_is_loaded_only_when_named(python):
    code = (
        "import sys, cosim; cosim.run({'duration': '1h', 'patient': 'mvp'});"
        "print([m for m in sys.modules if any(w in m for w in ('uva', 'openaps', 'pandas'))])"
    )
    assert python(code) == "[]"
