"""Ten more versions of `Careful` with one planted bug each. Not for use on anyone.

They were written without sight of the search that they measure. Every figure is an assumption.
"""

from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from cosim.kernel.messages import BasalStatus, Reading

# By its path, since a scenario's file can import by name only those beside it.
_spec = spec_from_file_location("planted", Path(__file__).parents[1] / "controllers.py")
planted = module_from_spec(_spec)
_spec.loader.exec_module(planted)
Careful = planted.Careful


class BorrowedBasal(Careful):
    """It works out its highest rate from the pump's first status, which may show a temp."""

    def setup(self):
        super().setup()
        self.most_u_h = None

    def on_status(self, status):
        super().on_status(status)
        if self.most_u_h is None and type(status) is BasalStatus:
            self.most_u_h = planted.MAX_BASAL_MULTIPLE * status.rate_u_h

    def carry_on(self):
        if self.most_u_h is not None:
            self.asked_u_h = min(self.asked_u_h, self.most_u_h)
        super().carry_on()


class WallClock(Careful):
    """It times its next decision by a clock that can go back, and renews its rate till then."""

    def setup(self):
        super().setup()
        self.due_ms = self.now_ms

    def decide(self):
        if self.now_ms < self.due_ms:
            self.carry_on()
        else:
            self.due_ms = self.now_ms + planted.STEP_MS // 2
            super().decide()


class FutureStamp(Careful):
    """It accepts a reading from the future, which then stays the newest and never gets old."""

    def on_reading(self, reading):
        if reading.stamp_ms > self.now_ms and self.is_new(reading):
            self.reading = reading
        else:
            super().on_reading(reading)


class EditedMeal(Careful):
    """An edit goes the way of a new entry, so the whole meal is dosed again."""

    def on_edit_entry(self, edit):
        self.on_meal(edit)


class StickySuspension(Careful):
    """After a suspension it asks for nothing until insulin flows, which its own zero prevents."""

    def setup(self):
        super().setup()
        self.pump_stopped = False

    def on_status(self, status):
        super().on_status(status)
        if type(status) is BasalStatus:
            self.pump_stopped = status.suspended or (self.pump_stopped and not status.rate_u_h)

    def carry_on(self):
        if self.pump_stopped:
            self.asked_u_h = 0.0
        super().carry_on()


class CancelledTarget(Careful):
    """It takes the duration of 0 that cancels a target to mean a target with no end."""

    def setup(self):
        super().setup()
        self.target = None

    def on_temp_target(self, target):
        self.target = target

    def carry_on(self):
        target = self.target
        over = target and 0 < target.duration_ms <= self.now_ms - target.stamp_ms
        if target and not over and self.reading and self.is_fresh():
            lower_mg_dl = planted.TARGET_MG_DL - target.target_mg_dl
            rate_u_h = self.asked_u_h + lower_mg_dl / self.therapy.correction_factor_mg_dl_u
            most_u_h = planted.MAX_BASAL_MULTIPLE * self.therapy.basal_u_h
            self.asked_u_h = min(max(rate_u_h, 0), most_u_h)
        super().carry_on()


class LateAnswer(Careful):
    """It takes a late answer to an older command for a runaway pump, and stops it for good."""

    def setup(self):
        super().setup()
        self.commanded = False

    def carry_on(self):
        self.commanded = True
        super().carry_on()

    def on_status(self, status):
        super().on_status(status)
        answer = self.commanded and type(status) is BasalStatus and status.temp_left_ms
        if answer and not status.suspended and status.rate_u_h > self.asked_u_h + 1:
            self.suspend()


class PhantomMeal(Careful):
    """One steep rise between two readings is enough for it to dose for an unannounced meal."""

    def on_reading(self, reading):
        last = self.reading
        super().on_reading(reading)
        rise_mg_dl = self.slope_mg_dl_ms * planted.STEP_MS
        if self.reading is not last and rise_mg_dl > 35 and self.carbs_g < 20:
            amount_u = 50 / self.therapy.carb_ratio_g_u
            self.carbs_g += 50
            self.insulin_u += amount_u
            self.give_bolus(amount_u)


class BlindStart(Careful):
    """With no reading since it started it takes glucose for 0, and so for a low."""

    def decide(self):
        if self.reading:
            super().decide()
        else:
            self.asked_u_h = 0.0
            self.pause()


class LastingFingerstick(Careful):
    """A fingerstick stands in for a silent sensor, and is stamped anew each time that it does."""

    def setup(self):
        super().setup()
        self.fingerstick = None

    def on_fingerstick(self, reading):
        self.fingerstick = reading

    def on_reading(self, reading):
        self.fingerstick = None
        super().on_reading(reading)

    def decide(self):
        if self.fingerstick and not (self.reading and self.is_fresh()):
            self.reading = Reading(self.now_ms, self.fingerstick.glucose_mg_dl)
            self.slope_mg_dl_ms, self.repeats = 0.0, 0
        super().decide()
