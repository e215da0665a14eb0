"""What is remembered equals a fresh answer, and there is a limit to it."""

import json
import shutil
import subprocess

import pytest
from oref0.rig import DAY, LIMIT_MS, detail, steps_of

from cosim.devices.controllers.oref0 import install, node


@pytest.fixture(scope="module")
def asked():
    """A request with autosens, carbohydrate on board, boluses and temps."""
    steps = steps_of(DAY | {"duration": "7h", "events": DAY["events"][:3]})
    return [request for request, _ in steps if request["run_autosens"]][-1]


def stages(request, fast):
    answer = detail(request, fast)
    return [answer[name] for name in ("autosens", "iob", "meal", "decision")]


def test_a_sum_is_not_reused_for_another_curve(asked):
    setup, answers = asked["setup"] | {"insulinPeakTime": 50}, []
    for change in (
        {},
        {"useCustomPeakTime": True},
        {"insulinPeakTime": 110},
        {"curve": "ultra-rapid"},
        {"settings": setup["settings"] | {"insulin_action_curve": 30}},
        {"curve": "bilinear"},
    ):
        setup = setup | change
        answers.append(stages(asked | {"setup": setup}, fast=True))
        assert answers[-1] == stages(asked | {"setup": setup}, fast=False)
        assert answers[-1] not in answers[:-1]


def test_a_sum_is_not_reused_for_other_doses(asked):
    # With a meal or autosens, oref0 sums other doses at the same times, and those would be kept.
    asked, answers = asked | {"meals": [], "run_autosens": False}, []
    for boluses in ({100: 3}, {100: 6}, {70: 6}, {70: 6, 40: 3}, {70: 6}, {70: 0.05}):
        pump = [[asked["now"] - ago * 60_000, "bolus", units] for ago, units in boluses.items()]
        request = asked | {"pump": pump, "pump_now": asked["now"] + len(answers)}
        answers.append(stages(request, fast=True))
        assert answers[-1] == stages(request, fast=False)
    assert len({meal["currentDeviation"] for _, _, meal, _ in answers}) == 5


def test_no_sum_of_a_checkout_is_remembered(asked, tmp_path):
    for name in ("lib", "bin"):
        shutil.copytree(install.package_folder() / name, tmp_path / name)
    with (tmp_path / "lib/iob/calculate.js").open("a") as file:
        file.write(
            "\nmodule.exports = (dose, time, curve, dia, peak, profile) =>"
            " iobCalc(dose, time, curve, profile.max_iob + 5, peak, profile);"
        )
    asked = asked | {"run_autosens": False}
    request = asked | {"code": asked["code"] | {"folder": str(tmp_path)}}
    assert stages(request, fast=True) == stages(request, fast=False) != stages(asked, fast=True)


def test_past_sums_are_reused_up_to_a_limit():
    script = """
    let calls = 0;
    const sum = require(process.argv[1]).WRAPPERS['iob/index.js'](() => [{ iob: ++calls }]);
    const at = (ms) => sum({ clock: new Date(ms), profile: { dia: 6 } }, true, [])[0].iob;
    const first = [at(0), at(1), at(0)];
    for (let ms = 2; ms < 5000; ms++) at(ms);
    console.log(JSON.stringify([...first, at(0)]));
    """
    command = [install.find_node(), "-e", script, node.HOST.with_name("insulin.js")]
    assert json.loads(subprocess.check_output(command)) == [1, 2, 1, 5001]


def test_answers_are_reused_up_to_a_limit(asked, monkeypatch):
    node.ask({}, LIMIT_MS)
    node._node._answers.clear()
    sent, exchange = [], node._node.exchange
    monkeypatch.setattr(node, "KEPT_ANSWERS", 2)
    monkeypatch.setattr(node._node, "exchange", lambda *both: sent.append(1) or exchange(*both))

    def answer(iob_u):
        return node.ask(asked | {"run_autosens": False, "iob_u": iob_u}, LIMIT_MS), len(sent)

    answers, counts = zip(*map(answer, (1, 2, 1, 3, 1, 2)), strict=True)
    assert counts == (1, 2, 2, 3, 3, 4)
    assert answers[0] == answers[2] == answers[4] != answers[1] == answers[5]
