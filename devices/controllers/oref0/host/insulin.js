// Spares oref0 0.7.1 from summing the same doses again, which is most of its work.
// Each wrapper takes one of its functions, and returns only what that function has returned.
'use strict';

const HOUR_MS = 3600000;
const KEPT_TIMES = 2000; // about a week of readings
const KEPT_MINUTES = 1440;
const PULSE_U = 0.05; // oref0 cuts every temp into pulses of this size

// All that the sums read of a profile.
const curveOf = ({ dia, curve, useCustomPeakTime, insulinPeakTime }) =>
  ({ dia, curve, useCustomPeakTime, insulinPeakTime });

const isSameCurve = (a, b) =>
  a.dia === b.dia && a.curve === b.curve &&
  a.useCustomPeakTime === b.useCustomPeakTime && a.insulinPeakTime === b.insulinPeakTime;

const isSameDoses = (a, b) =>
  a.length === b.length && a.every((dose, i) => dose.date === b[i].date && dose.insulin === b[i].insulin);

// oref0 never changes the dates or amounts in a list that it has built.
const dosesByList = new WeakMap();

function dosesIn(treatments) {
  let found = dosesByList.get(treatments);
  if (!found) {
    const doses = treatments.filter(({ insulin }) => insulin).map(({ date, insulin }) => ({ date, insulin }));
    found = { doses, isSorted: doses.every(({ date }, i) => date >= (i ? doses[i - 1].date : -Infinity)) };
    dosesByList.set(treatments, found);
  }
  return found;
}

function countUpTo(doses, ms) {
  let low = 0;
  for (let high = doses.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (doses[middle].date <= ms) low = middle + 1;
    else high = middle;
  }
  return low;
}

// In their order, so that the sum rounds alike. oref0 raises a short DIA to at most 5 h.
function actingAt(ms, treatments, { dia }) {
  const { doses, isSorted } = dosesIn(treatments);
  const since = ms - Math.max(dia, 5) * HOUR_MS - 1; // early, lest oref0's own limit round otherwise
  return isSorted ? doses.slice(countUpTo(doses, since), countUpTo(doses, ms)) : doses;
}

// Autosens and the meal stage ask at every loop what was on board at each past reading.
// oref0 is handed just what is compared here, so an answer can depend on nothing else.
function pastSums(generate) {
  const known = new Map();
  return (inputs, currentOnly, treatments) => {
    if (!currentOnly || !treatments) return generate(inputs, currentOnly, treatments);
    const ms = inputs.clock.getTime();
    const doses = actingAt(ms, treatments, inputs.profile);
    let sum = known.get(ms);
    if (!sum || !isSameCurve(sum.profile, inputs.profile) || !isSameDoses(sum.doses, doses)) {
      const profile = curveOf(inputs.profile);
      const [{ iob, activity }] = generate({ clock: inputs.clock, profile }, true, doses);
      if (known.size >= KEPT_TIMES) known.clear();
      known.set(ms, (sum = { profile, doses, iob, activity }));
    }
    return [{ iob: sum.iob, activity: sum.activity }]; // all that those two read
  };
}

// What is left of a pulse depends only on the curve, its sign, and its age as oref0 rounds it.
function pulseSums(total) {
  let profile, calculate, pulses;

  function calculateOnce(dose, time, curve, dia, peak) {
    const minutes = Math.round((time.getTime() - Math.trunc(dose.date)) / 1000 / 60);
    if (Math.abs(dose.insulin) !== PULSE_U || !(minutes < KEPT_MINUTES)) {
      return calculate(dose, time, curve, dia, peak, profile);
    }
    return (pulses[2 * minutes + (dose.insulin > 0 ? 1 : 0)] ??= calculate(dose, time, curve, dia, peak, profile));
  }

  return (options, time) => {
    if (!profile || !isSameCurve(profile, options.profile)) {
      profile = curveOf(options.profile);
      pulses = Array(2 * KEPT_MINUTES);
    }
    calculate = options.calculate;
    const treatments = actingAt(time.getTime(), options.treatments, profile);
    return total({ treatments, profile, calculate: calculateOnce }, time);
  };
}

module.exports = { WRAPPERS: { 'iob/index.js': pastSums, 'iob/total.js': pulseSums } };
