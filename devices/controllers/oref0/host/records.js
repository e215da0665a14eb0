// From Python's rows, which are oldest first and start with a time in ms, to oref0's records.
'use strict';

const { isoText } = require('./standins');

const MINUTE_MS = 60000;
const HOUR_MS = 60 * MINUTE_MS;

// Every call makes new objects, because oref0 changes what it is given.
const glucose = (readings) =>
  readings
    .map(([ms, value, device = 'cgm']) => {
      const record = { date: ms, dateString: isoText(ms), glucose: value, device };
      return device === 'cal' ? { ...record, type: 'cal' } : record;
    })
    .reverse();

const carbs = (meals) => meals.map(([ms, grams]) => ({ created_at: isoText(ms), carbs: grams })).reverse();

const targets = (rows) =>
  rows
    .map(([ms, target, duration]) => ({ created_at: isoText(ms), targetBottom: target, targetTop: target, duration }))
    .reverse();

const TYPES = { suspend: 'PumpSuspend', resume: 'PumpResume', rewind: 'Rewind' };

function history(rows) {
  const records = [];
  for (const [ms, kind, value, minutes] of rows) {
    const timestamp = isoText(ms);
    if (kind === 'temp') {
      records.push({ _type: 'TempBasal', timestamp, temp: 'absolute', rate: value });
      records.push({ _type: 'TempBasalDuration', timestamp, 'duration (min)': minutes });
    } else {
      records.push(kind === 'bolus' ? { _type: 'Bolus', timestamp, amount: value } : { _type: TYPES[kind], timestamp });
    }
  }
  return records.reverse();
}

// The rows from the newest one that lies before `ms` and counts.
function backThrough(rows, ms, counts = () => true) {
  let first = rows.length - 1;
  while (first > 0 && !(rows[first][0] < ms && counts(rows[first], first))) first--;
  return rows.slice(Math.max(first, 0));
}

// All of the pump's log that can act at `ms` or later. oref0 raises a short DIA to at most 5 h.
function acting(rows, ms, diaHours) {
  // A record that is out of order makes oref0 drop others, however old it is.
  if (rows.some((row, index) => index && row[0] < rows[index - 1][0])) return rows;
  const since = ms - Math.max(diaHours, 5) * HOUR_MS;
  const last = (fits) => rows.findLastIndex((row) => row[0] < since && fits(row));
  const temp = last(([, kind, , minutes]) => kind === 'temp' && minutes > 0);
  const bolus = last(([, kind]) => kind === 'bolus');
  const from = temp < 0 ? -Infinity : rows[temp][0];
  const resume = last(([at, kind]) => kind === 'resume' && at < from);
  const first = { temp, bolus, suspend: resume + 1, resume: resume + 1, rewind: Infinity };
  return rows.filter(([, kind], index) => index >= first[kind]);
}

// The meal stage reads the last 45 min, and back to the first valid reading before the oldest
// carbohydrate of the last 6 h. It never takes the newest reading for that one.
function mealReadings(readings, meals, now) {
  const recent = meals.map(([ms]) => ms).filter((ms) => ms > now - 6 * HOUR_MS);
  const valid = ([, value], index) => value >= 39 && index < readings.length - 1;
  return backThrough(readings, Math.min(now - 45 * MINUTE_MS, ...recent), valid);
}

module.exports = { acting, carbs, glucose, history, mealReadings, targets };
