// One loop of a rig: profile, autosens, insulin on board, meal, decision.
'use strict';

const { clock } = require('./clock');
const { dialectOf, TRIO } = require('./dialects');
const records = require('./records');
const { isoText } = require('./standins');

const MIN_READINGS_FOR_AUTOSENS = 72;

// A rig passes results on in files, where NaN becomes null.
const throughJson = (value) => JSON.parse(JSON.stringify(value));

function autosensStage(oref0, request, profile) {
  if (request.readings.length < MIN_READINGS_FOR_AUTOSENS) {
    return { ratio: 1, reason: 'not enough glucose data to calculate autosens' };
  }
  const inputs = {
    iob_inputs: { history: records.history(request.pump), profile: profile() },
    carbs: records.carbs(request.meals),
    glucose_data: records.glucose(request.readings),
    basalprofile: profile().basalprofile,
    temptargets: records.targets(request.targets),
    retrospective: false,
  };
  const ratios = [96, 288].map((deviations) => oref0.autosens({ ...inputs, deviations }).ratio);
  return throughJson({ ratio: Math.min(...ratios) });
}

function iobStage(oref0, { code, pump_now: now, pump }, profile, autosens) {
  const history = records.history(code.fast ? records.acting(pump, now, profile.dia) : pump);
  const iob = oref0.iob({ history, profile, clock: isoText(now), ...(autosens && { autosens }) });
  return code.fast && iob.every((tick) => Number.isFinite(tick.iob + tick.activity)) ? iob : throughJson(iob);
}

function mealStage(oref0, dialect, { code, pump_now: now, pump, readings: all, meals }, profile) {
  const readings = dialect.readings(all);
  if (!(profile.carb_ratio >= dialect.minCarbRatio)) {
    return { carbs: 0, mealCOB: 0, reason: `carb_ratio ${profile.carb_ratio} out of bounds` };
  }
  const needed = code.fast ? records.mealReadings(readings, meals, now) : readings;
  const since = Math.min(now, needed[0][0]);
  const meal = oref0.meal({
    history: records.history(code.fast ? records.acting(pump, since, profile.dia) : pump),
    profile,
    basalprofile: profile.basalprofile,
    clock: isoText(now),
    carbs: records.carbs(meals),
    glucose: records.glucose(needed),
  });
  if (readings.length < dialect.minReadingsForCob) {
    meal.mealCOB = 0;
    meal.reason = 'not enough glucose data to calculate carb absorption';
  }
  return throughJson(meal);
}

function decide(oref0, dialect, request) {
  const reason = dialect.refusal(request);
  if (reason) return { decision: { reason } };
  const inputs = { ...request.setup, temptargets: records.targets(request.targets) };
  const [built, error] = dialect.profile(oref0, inputs, request);
  if (built === -1) return { decision: { error } };
  const profileText = JSON.stringify(built);
  const profile = () => JSON.parse(profileText);

  const autosens = request.run_autosens ? autosensStage(oref0, request, profile) : request.autosens;
  const iob = iobStage(oref0, request, profile(), autosens);
  if ('iob_u' in request) iob[0].iob = request.iob_u;
  const meal = mealStage(oref0, dialect, request, profile());
  // Never trimmed: with a reading every minute, oref0's averaging runs through the whole list.
  const trend = oref0.lastGlucose(records.glucose(dialect.readings(request.readings)));
  const detail = request.detail && throughJson({
    profile: profile(),
    iob,
    meal,
    glucose: records.glucose(request.readings),
    history: records.history(request.pump),
    carbs: records.carbs(request.meals),
    temptargets: records.targets(request.targets),
    clock: isoText(request.pump_now),
  });
  const microbolusAllowed = true; // as on a rig: the preferences decide
  const decision = oref0.determineBasal(
    trend, request.temp, iob, profile(), autosens, meal, oref0.setTemp, microbolusAllowed, null,
    new oref0.Date(request.now), ...dialect.moreArguments(request, profile(), () => records.history(request.pump)),
  );
  const belief = { iob_u: iob[0].iob, cob_g: meal.mealCOB, forecast_mg_dl: decision?.eventualBG };
  return { decision, autosens, meals_ignored: meal.reason, ...belief, ...detail };
}

function step(oref0, request) {
  clock.ms = request.now;
  const dialect = dialectOf(oref0, request.dialect);
  return { ...decide(oref0, dialect, request), is_trio: dialect === TRIO };
}

module.exports = { step };
