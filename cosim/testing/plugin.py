"""The pytest plug-in: YAML files as tests, and each counterexample saved as a file."""

import re
import sys
from collections.abc import Generator, Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NoReturn

import pytest

from ..errors import CosimError
from .tally import UNDER_WAY, Tally

_NOTE = "cosim"
"""The property of a test that passed, but of which there is more to say."""


def pytest_addoption(parser: pytest.Parser) -> None:
    """Declare the plug-in's settings and flags."""
    parser.addini("cosim_files", "Scenarios to collect.", "args", ["test_*.yaml", "test_*.yml"])
    parser.addini("cosim_out", "Where counterexamples go.", default="results/counterexamples")
    parser.getgroup("cosim").addoption(
        "--cosim-allow-code", action="store_true", help="Trust scenario files to name code to run."
    )
    parser.getgroup("cosim").addoption(
        "--cosim-strict", action="store_true", help="Fail what is inconclusive, and do not skip it."
    )


def _doubt(item: pytest.Item, text: str) -> NoReturn:
    if item.config.getoption("cosim_strict"):
        pytest.fail(text, pytrace=False)
    pytest.skip(text)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    """Take a YAML file as a test, if it is named so and looks like a scenario or campaign."""
    if file_path.suffix.lower() not in (".yaml", ".yml"):
        return None
    patterns = parent.config.getini("cosim_files")
    named = parent.session.isinitpath(file_path) or any(
        fnmatch(file_path.name, p) for p in patterns
    )
    if not named:
        return None
    from .recognition import is_ours

    return ScenarioFile.from_parent(parent, path=file_path) if is_ours(file_path) else None


class ScenarioFile(pytest.File):
    """A YAML file, which holds one test."""

    def collect(self) -> Iterator[pytest.Item]:
        yield ScenarioTest.from_parent(self, name=self.path.stem)


class ScenarioTest(pytest.Item):
    """Runs a scenario or a campaign, and fails as its command would."""

    def runtest(self) -> None:
        import cosim

        loaded = cosim.load(self.path, allow_code=self.config.getoption("cosim_allow_code"))
        result = (
            cosim.run(loaded) if isinstance(loaded, cosim.Scenario) else cosim.run_campaign(loaded)
        )
        text = "\n".join((result.verdict, *(f"  {c.code}: {c.text}" for c in result.caveats)))
        if isinstance(result, cosim.Result):
            from .assertion import explained

            text = explained(result)
        if not result.passed:
            pytest.fail(text, pytrace=False)
        if result.status == "inconclusive":
            _doubt(self, text)
        if result.verdict.startswith("Passed, but"):
            self.user_properties.append((_NOTE, result.verdict))

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        if isinstance(excinfo.value, CosimError):
            return str(excinfo.value).replace("--allow-code", "--cosim-allow-code")
        return super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, Any, Any]:
    """A test none of whose `assert_holds` showed anything has not passed."""
    UNDER_WAY.append(tally := Tally(item.config.getoption("cosim_strict")))
    try:
        outcome = yield
    finally:
        UNDER_WAY.pop()
    if tally.runs and tally.inconclusive == tally.runs:
        _doubt(item, f"{tally}. The first: {tally.example}")
    if tally.inconclusive:
        item.user_properties.append((_NOTE, str(tally)))
    if tally.unwell:
        said = f"in {tally.unwell} of {tally.runs} runs the patient was not well. The worst"
        item.user_properties.append((_NOTE, f"{said}: {tally.worst[1]}"))
    return outcome


def pytest_terminal_summary(terminalreporter: Any) -> None:
    """List what the green tests leave unsaid."""
    notes = [
        f"{report.nodeid}: {text}"
        for report in terminalreporter.stats.get("passed", ())
        for name, text in getattr(report, "user_properties", ())
        if name == _NOTE
    ]
    if notes:
        terminalreporter.section("cosim: passed, with something to add", yellow=True)
        for note in notes:
            terminalreporter.line(note)


def _leaves(error: BaseException) -> Iterator[BaseException]:
    if isinstance(error, BaseExceptionGroup):
        for inner in error.exceptions:
            yield from _leaves(inner)
    else:
        yield error


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, Any, Any]:
    """Save the scenario of each `Counterexample` that failed a test."""
    # Here, and not in the assertion, so that only the shrunk scenario is saved.
    assertion = sys.modules.get(f"{__package__}.assertion")
    saved = []
    if assertion and call.excinfo and not item.get_closest_marker("xfail"):
        from ..store import write_text

        folder = item.config.rootpath / item.config.getini("cosim_out")
        stem = re.sub(r"[^\w.-]+", "-", item.nodeid.replace(".py::", "-"))[-150:].strip("-.")
        for number, error in enumerate(_leaves(call.excinfo.value)):
            if isinstance(error, assertion.Counterexample):
                path = folder / f"{stem}{f'-{number + 1}' * bool(number)}.yaml"
                try:
                    write_text(path, error.yaml)
                except CosimError:  # the scenario is in the message all the same
                    continue
                error.file = str(path)
                saved.append(error.command)
    report = yield
    if saved:
        report.sections.append(("cosim: saved; rerun with", "\n".join(saved)))
    return report
