// Holds a reply's tool calls to what the request offers.
import type { ToolCall } from '../../message.js';
import { suggestion } from '../../validation.js';
import { readJson } from '../json/extract.js';
import { describeFaults } from '../json/faults.js';
import { isJsonObject } from '../json/keywords.js';
import { prepareSchema } from '../json/schema.js';
import { faultsOf } from '../json/validate.js';
import { type Fuel, fullFuel } from '../json/work.js';
import type { Offer } from './offer.js';

const MOST_CALLS = 128;
const NAMED_TOOLS = 30;
const QUOTED_CHARACTERS = 300;

export interface CallFault {
  reason: string;
  detail: string;
}

export function toolNames({ tools }: Offer): string {
  const names = [...tools.keys()].map((name) => name.slice(0, 100));
  return [...names.slice(0, NAMED_TOOLS), ...(names.length > NAMED_TOOLS ? ['...'] : [])].join(', ');
}

function unknownTool({ name }: ToolCall, offer: Offer): CallFault {
  if (offer.tools.size === 0) return { reason: 'unwanted_call', detail: 'No tool may be called here.' };
  const shown = name.slice(0, 100);
  const what = name
    ? `${JSON.stringify(shown)} is not a tool that may be called here${suggestion(shown, [...offer.tools.keys()]) || '.'}`
    : 'The call could not be read.';
  return { reason: name ? 'unknown_tool' : 'bad_call', detail: `${what} The tools are: ${toolNames(offer)}.` };
}

function faultOf(call: ToolCall, offer: Offer, fuel: Fuel): CallFault | undefined {
  const tool = offer.tools.get(call.name);
  if (!tool) return unknownTool(call, offer);
  // A custom tool takes free text.
  if (!tool.function) return undefined;
  const found = readJson(call.arguments.trim());
  if ('reason' in found && found.reason !== 'no_answer') return found;
  if ('reason' in found || !isJsonObject(found.value)) {
    // Quoted, since servers refuse a history with such arguments, and so a retry may not see them there.
    const detail = `The arguments are not a JSON object: ${call.arguments.slice(0, QUOTED_CHARACTERS) || '(nothing)'}`;
    return { reason: 'bad_call', detail };
  }
  const faults =
    fuel.left > 0 &&
    faultsOf(found.value, prepareSchema(tool.function.parameters ?? true), { assertFormats: true, fuel });
  if (!faults) return { reason: 'out_of_fuel', detail: 'Checking the arguments against the schema took too long.' };
  return faults.count > 0 ? { reason: 'invalid', detail: describeFaults(faults) } : undefined;
}

/** Each call's fault, if it has one. */
export function faultsOfCalls(calls: ToolCall[], offer: Offer): (CallFault | undefined)[] {
  const most = Math.min(offer.mostCalls, MOST_CALLS);
  if (calls.length > most) {
    const detail = `The reply has ${calls.length} calls, and may have at most ${most}.`;
    return calls.map(() => ({ reason: 'too_many_calls', detail }));
  }
  const fuel = fullFuel();
  return calls.map((call) => faultOf(call, offer, fuel));
}
