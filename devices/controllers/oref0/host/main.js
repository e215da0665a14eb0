// Answers requests, one JSON line each way, until its input ends.
'use strict';

const fs = require('fs');

// oref0 logs some 300 kB a day, and a checkout may print anything.
const ignore = () => true;
for (const name of ['stdout', 'stderr']) {
  Object.defineProperty(process, name, { value: { write: ignore } });
}
for (const name of Object.keys(console)) console[name] = ignore;

const { load } = require('./load');
const { step } = require('./step');
const { watched } = require('./watchdog');

function answer(request) {
  if (!request.code) return {};
  try {
    return step(load(request.code), request);
  } catch (error) {
    const place = /([\w.-]+\.js):(\d+)/.exec((error && error.stack) || '');
    const cause = String(error).split('\n')[0];
    return { thrown: place ? `${cause} (${place[1]}, line ${place[2]})` : cause };
  }
}

function serve(line) {
  const request = JSON.parse(line);
  const text = watched(request.limit_ms, () => JSON.stringify({ answer: answer(request) }));
  const bytes = Buffer.from(`${text}\n`);
  for (let sent = 0; sent < bytes.length; ) sent += fs.writeSync(1, bytes, sent);
}

const NEWLINE = 10;
const buffer = Buffer.alloc(1 << 16);
for (let chunks = [], size; (size = fs.readSync(0, buffer)); ) {
  chunks.push(Buffer.from(buffer.subarray(0, size)));
  if (buffer[size - 1] === NEWLINE) {
    serve(Buffer.concat(chunks).toString());
    chunks = [];
  }
}
process.exit(); // a timer left by a checkout must not keep it alive
