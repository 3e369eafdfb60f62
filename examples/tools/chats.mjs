// Made-up chats with a shop's assistant, in OpenAI's fine-tuning form.
import { Rng } from 'verk';
import { METHODS, paidBy } from './orders.mjs';

function tool(name, description, more) {
  const properties = { order: { type: 'string' }, ...more };
  const parameters = { type: 'object', properties, required: Object.keys(properties), additionalProperties: false };
  return { type: 'function', function: { name, description, parameters } };
}

const tools = [
  tool('track', 'Find a parcel.'),
  tool('ship', 'Change the shipping.', { speed: { type: 'string', enum: ['standard', 'express'] } }),
  tool('refund', 'Pay an order back.', { to: { type: 'string', enum: METHODS } }),
];

const ASKS = {
  track: ['Where is #?', 'Has # been sent yet?', 'When will # arrive?', 'Any news of #?'],
  express: ['I need # by tomorrow.', 'Please rush #.', 'Send # as fast as you can.', 'Make # express.'],
  standard: ['There is no hurry with #.', 'Send # the cheap way.', 'Make # standard.', '# can go slowly.'],
  refund: ['I want my money back for #.', 'Refund #, please.', '# came broken. Pay me back.', 'Give me a refund on #.'],
};
const SMALL_TALK = [
  ['Hello! It is about #.', 'Hello! How can I help?'],
  ['Thanks for your help with #.', 'You are welcome.'],
  ['# came today, and I love it.', 'I am glad to hear it.'],
];

const user = (content) => ({ role: 'user', content });
const says = (content) => ({ role: 'assistant', content });
function calls(name, values) {
  const call = { id: `call_${name}`, type: 'function', function: { name, arguments: JSON.stringify(values) } };
  return { role: 'assistant', content: null, tool_calls: [call] };
}

/** The last message is the gold. */
function chat(order, rng) {
  const asks = (kind) => user(rng.pick(ASKS[kind]).replace('#', order));
  const track = calls('track', { order });
  const refund = calls('refund', { order, to: paidBy(order) });
  const speed = rng.pick(['standard', 'express']);
  const day = rng.pick(['Monday', 'Tuesday', 'Friday']);
  const tracked = [asks('track'), track, { role: 'tool', tool_call_id: 'call_track', content: `Due on ${day}` }];
  const answered = [...tracked, says(`It is due on ${day}.`)];
  const [opening, reply] = rng.pick(SMALL_TALK);
  return rng.pick([
    [asks('track'), track],
    [asks(speed), calls('ship', { order, speed })],
    [asks(speed), calls('ship', { order, speed })],
    [asks('refund'), refund],
    [asks('refund'), refund],
    [...answered, user('Too late. Refund it.'), refund],
    answered,
    [user(opening.replace('#', order)), says(reply)],
  ]);
}

/** Each set's size, and the last digits of its orders. Sets with other digits share no order. */
export const SETS = {
  train: [600, '01234567'],
  test: [120, '89'],
  'week-1': [60, '01'],
  backlog: [60, '23'],
  'week-2': [200, '456'],
  'week-3': [200, '789'],
};

export function chatsOf(name) {
  const [size, lastDigits] = SETS[name];
  const rng = new Rng(0, name);
  return Array.from({ length: size }, () => {
    const order = `${rng.pick([...'ABCDKMRT'])}${10 + rng.int(90)}${rng.pick([...lastDigits])}`;
    return { messages: chat(order, rng), tools };
  });
}
