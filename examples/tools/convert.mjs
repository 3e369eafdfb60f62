// node convert.mjs CLONE: writes Schema-Guided Dialogue as chats, from a clone of
// google-research-datasets/dstc8-schema-guided-dialogue (Rastogi et al., 2020; CC BY-SA 4.0).
// A chat is a dialogue's first request, if that led straight to a call with arguments. requests.jsonl has the training
// chats without their answers, and names.json has the names that each service knows.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Rng } from 'verk';

const SYSTEM = 'Today is Friday, 2019-03-01.';
const NO_PREFERENCE = 'dontcare';

const [clone] = process.argv.slice(2);
if (!clone) {
  console.error('convert: give the folder of a clone of dstc8-schema-guided-dialogue');
  process.exit(2);
}
const read = (...path) => JSON.parse(readFileSync(join(clone, ...path), 'utf8'));

/** The data set writes every value as text, and says a slot's type only by its choices or its name. */
function typeOf({ name, is_categorical: hasChoices, possible_values: choices }) {
  if (hasChoices && choices.every((choice) => /^(True|False)$/.test(choice))) return { type: 'boolean' };
  if (hasChoices && choices.every((choice) => /^\d+$/.test(choice)))
    return { type: 'integer', enum: choices.map(Number) };
  if (hasChoices) return { type: 'string', enum: choices };
  if (/(^|_)date(_|$)/.test(name)) return { type: 'string', format: 'date' };
  return { type: /amount|rating|number_of|length/.test(name) ? 'number' : 'string' };
}

function typed(text, { type }) {
  if (type === 'boolean') return text === 'True';
  return type === 'string' ? text : Number(text);
}

function toolOf({ name, description, required_slots: required, optional_slots: defaults }, slots) {
  const properties = {};
  for (const key of [...required, ...Object.keys(defaults)]) {
    const slot = slots.find((each) => each.name === key);
    const schema = { ...typeOf(slot), description: slot.description };
    if (defaults[key] && defaults[key] !== NO_PREFERENCE) schema.default = typed(defaults[key], schema);
    properties[key] = schema;
  }
  return { type: 'function', function: { name, description, parameters: { type: 'object', properties, required } } };
}

/** The answer has its arguments in the tool's order, and leaves out those that are at their defaults. */
function answerOf({ method, parameters }, tools) {
  const { properties } = tools.find((tool) => tool.function.name === method).function.parameters;
  const given = Object.keys(properties)
    .filter((key) => key in parameters && parameters[key] !== NO_PREFERENCE)
    .map((key) => [key, typed(parameters[key], properties[key])])
    .filter(([key, value]) => value !== properties[key].default);
  const call = { name: method, arguments: JSON.stringify(Object.fromEntries(given)) };
  return { role: 'assistant', content: null, tool_calls: [{ id: 'call_1', type: 'function', function: call }] };
}

/** For each service and each slot that takes a name: the values in all the service's results. */
const names = {};
function addNames({ service, service_results: results = [] }, { slots, intents }) {
  for (const slot of slots) {
    const { type, enum: choices, format } = typeOf(slot);
    const isAsked = intents.some(
      (intent) => intent.required_slots.includes(slot.name) || slot.name in intent.optional_slots,
    );
    if (!isAsked || type !== 'string' || choices || format || /time/.test(slot.name)) continue;
    for (const { [slot.name]: value } of results)
      if (value) ((names[service] ??= {})[slot.name] ??= new Set()).add(value);
  }
}

function write(file, chats) {
  writeFileSync(file, chats.map((chat) => `${JSON.stringify(chat)}\n`).join(''));
  console.log(`Wrote ${chats.length} chats to ${file}`);
}

const trainedOn = new Set();
for (const split of ['train', 'dev', 'test']) {
  const services = Object.fromEntries(read(split, 'schema.json').map((each) => [each.service_name, each]));
  const files = readdirSync(join(clone, split)).filter((name) => name.startsWith('dialogues'));
  const rows = [];
  for (const { turns } of files.sort().flatMap((name) => read(split, name))) {
    for (const frame of turns.flatMap(({ frames }) => frames)) addNames(frame, services[frame.service]);
    const [{ service, service_call: call }] = turns[1].frames;
    if (!call || Object.keys(call.parameters).length === 0) continue;
    if (split === 'train') trainedOn.add(service);
    const { intents, slots } = services[service];
    const tools = intents.map((intent) => toolOf(intent, slots));
    const request = [
      { role: 'system', content: SYSTEM },
      { role: 'user', content: turns[0].utterance },
    ];
    const messages = [...request, answerOf(call, tools)];
    rows.push({ messages, tools, metadata: { service }, seen: trainedOn.has(service) });
  }
  // The source is sorted by service. Shuffled, any part of a file can stand for a week's traffic.
  const chats = new Rng(0, split).shuffled(rows);
  write(`${split}.jsonl`, chats);
  if (split === 'train')
    write(
      'requests.jsonl',
      chats.map((chat) => ({ ...chat, messages: chat.messages.slice(0, -1) })),
    );
}
writeFileSync(
  'names.json',
  JSON.stringify(names, (_, value) => (value instanceof Set ? [...value] : value)),
);
