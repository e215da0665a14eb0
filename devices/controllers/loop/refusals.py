"""When the algorithm makes no forecast. Nothing here checks that a value is plausible."""

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled

from .inputs import ACTION, DELAY_S, END, IS_BASAL, START, TIME
from .timeline import ceiled, floored

MAX_AGE_S = 900.0

REFUSALS = {
    "missingGlucose": "there is no reading",
    "glucoseTooOld": "the last reading is too old",
    "futureBasalNotAllowed": "a basal dose ends in the future",
    "sensitivityTimelineStartsTooLate": "the schedule of correction factors starts too late",
    "sensitivityTimelineEndsTooEarly": "the schedule of correction factors ends too early",
    "basalTimelineIncomplete": "no basal is scheduled for now",
    "missingSuspendThreshold": "there is no suspend threshold, and no target",
}
"""LoopAlgorithm's names, in the order in which it checks them, each with its meaning."""


@compiled
def first_refusal(
    now_s: float,
    readings: Floats,
    doses: Floats,
    basal: Floats,
    sensitivity: Floats,
    span_s: float,
    is_automatic: bool,
    has_threshold: bool,
) -> int:
    """Its place in `REFUSALS`, or -1 if there is none."""
    if not len(readings):
        return 0
    first_s, last_s = min(now_s, readings[0, TIME]), max(now_s + span_s, readings[0, TIME])
    has_future_basal = False
    for dose in range(len(doses)):
        first_s = min(first_s, doses[dose, START])
        last_s = max(last_s, doses[dose, END] + doses[dose, ACTION] + DELAY_S)
        has_future_basal |= doses[dose, IS_BASAL] != 0 and doses[dose, END] > now_s
    failures = (
        False,
        now_s - readings[-1, TIME] >= MAX_AGE_S,
        is_automatic and has_future_basal,
        len(sensitivity) == 0 or sensitivity[0, START] > floored(first_s),
        len(sensitivity) == 0 or sensitivity[-1, END] < ceiled(last_s),
        len(basal) == 0 or basal[0, START] > now_s,
        not has_threshold,
    )
    for place in range(len(failures)):
        if failures[place]:
            return place
    return -1
