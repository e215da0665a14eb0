// How oref0 and Trio's algorithm are called, and the guards that surround each of them.
'use strict';

const MINUTE_MS = 60000;

// The guards are those of oref0's command-line programs, which wrap the same modules.
const OREF0 = {
  minReadingsForCob: 36,
  minCarbRatio: 3,
  readings: (rows) => rows,
  refusal: () => null,
  profile(code, inputs) {
    const log = { stdout: '', err: '', return_val: 0 };
    return [code.profile(log, inputs), log.err];
  },
  moreArguments: () => [],
};

// The guards are those of the Trio app, release 0.8.4.
const TRIO = {
  minReadingsForCob: 4,
  minCarbRatio: 0.1,
  readings: (rows) => rows.slice(-72),
  refusal({ readings, now }) {
    const recent = readings.filter(([ms]) => ms > now - 60 * MINUTE_MS);
    if (recent.length < 3) return 'No decision: Trio needs 3 readings in the last hour';
    const isOld = now - recent[recent.length - 1][0] > 12 * MINUTE_MS;
    return isOld ? 'No decision: Trio needs a reading of the last 12 min' : null;
  },
  profile(code, inputs, request) {
    const dynamic = request.daily_dose_u ? {} : { useNewFormula: false };
    return [code.profile({ ...inputs, ...dynamic }), 'the profile was refused'];
  },
  // The built profile stands in for the preferences. An override is in the profile already.
  moreArguments({ daily_dose_u: dose }, profile, history) {
    const variables = {
      currentTDD: dose || 0,
      average_total_data: dose || 0,
      weightedAverage: dose || 1,
      useOverride: false,
      overridePercentage: 100,
      overrideTarget: 0,
      duration: 0,
      smbIsOff: false,
      advancedSettings: false,
      isfAndCr: false,
      isf: false,
      cr: false,
      smbIsScheduledOff: false,
      start: 0,
      end: 0,
      smbMinutes: profile.maxSMBBasalMinutes,
      uamMinutes: profile.maxUAMSMBBasalMinutes,
    };
    return [history(), profile, profile.basalprofile, variables, ''];
  },
};

// oref0's profile builder declares 3 parameters and its decision 10. AndroidAPS adds an 11th.
function dialectOf(code, name) {
  const looksLikeTrio = code.determineBasal.length > 11 || code.profile.length === 1;
  return name === 'trio' || (name !== 'oref0' && looksLikeTrio) ? TRIO : OREF0;
}

module.exports = { dialectOf, TRIO };
