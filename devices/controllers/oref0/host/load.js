// Loads oref0's modules, byte for byte as they are on disk, and decides what they are handed.
'use strict';

const fs = require('fs');
const { createRequire } = require('module');
const path = require('path');
const vm = require('vm');

const { SimulatedDate } = require('./clock');
const { WRAPPERS } = require('./insulin');
const standins = require('./standins');

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname', 'Date'];
const QUICK = {
  lodash: (real) => standins.lodash(real()),
  moment: () => standins.moment,
  'moment-timezone': () => standins.timezone,
};

function open({ folder, libraries, fast }) {
  const OwnDate = fast ? standins.QuickDate : SimulatedDate;
  const modules = new Map();
  // A checkout may have changed what its sums depend on.
  const wrappers = fast && folder === libraries ? WRAPPERS : {};

  // A checkout's own libraries come first, and then those of the installed oref0.
  function library(name, from) {
    const real = () => require(require.resolve(name, { paths: [from, libraries] }));
    return fast && QUICK[name] ? QUICK[name](real) : real();
  }

  function run(file) {
    if (!file.endsWith('.js')) return require(file);
    if (!modules.has(file)) {
      const module = { exports: {}, parent: true };
      const from = path.dirname(file);
      const { resolve } = createRequire(file);
      const found = new Map();
      const ownRequire = (name) => {
        if (!found.has(name)) {
          found.set(name, name.startsWith('.') ? run(resolve(name)) : library(name, from));
        }
        return found.get(name);
      };
      modules.set(file, module);
      const body = vm.compileFunction(fs.readFileSync(file, 'utf8'), PARAMETERS, { filename: file });
      body.call(module.exports, module.exports, ownRequire, module, file, from, OwnDate);
      const wrap = wrappers[file.split('/lib/').pop()];
      if (wrap) module.exports = wrap(module.exports);
    }
    return modules.get(file).exports;
  }

  const part = (name) => run(path.join(folder, 'lib', `${name}.js`));
  return {
    Date: OwnDate,
    profile: part('profile/index'),
    autosens: part('determine-basal/autosens'),
    iob: part('iob/index'),
    meal: part('meal/index'),
    lastGlucose: part('glucose-get-last'),
    determineBasal: part('determine-basal/determine-basal'),
    setTemp: part('basal-set-temp'),
  };
}

const opened = new Map();

function load(code) {
  const key = JSON.stringify(code);
  if (!opened.has(key)) opened.set(key, open(code));
  return opened.get(key);
}

module.exports = { load };
