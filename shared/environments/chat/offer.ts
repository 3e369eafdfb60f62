// What a request allows a reply to be: its tools, its `tool_choice` and its `response_format`.
import { brokenProblem, VerkError } from '../../errors.js';
import type { Tool } from '../../message.js';
import { schemaOf } from '../../openai/wire.js';
import { prepareSchema, type Schema } from '../json/schema.js';
import type { ChatProblem } from './problem.js';

/** Of all the tools of one request, since reading them holds the Worker up. */
const MOST_SUBSCHEMAS = 20_000;
const REMEMBERED_CHARACTERS = 2_000_000;

export interface Offer {
  /** The tools that may be called, by name. */
  tools: Map<string, Tool>;
  isCallDue: boolean;
  mostCalls: number;
  /** The JSON Schema of a reply without calls. */
  format?: Record<string, unknown>;
}

/** A tool, and a `tool_choice` that picks one, have the name under their type: `function` or `custom`. */
function nameOf(entry: { type: string }): string | undefined {
  const { name } = Object(Reflect.get(entry, entry.type)) as { name?: unknown };
  return typeof name === 'string' ? name : undefined;
}

/** `names` is absent if any tool will do. */
function choiceOf({ tool_choice: choice }: ChatProblem): { names?: string[]; isCallDue: boolean } {
  if (choice === 'none') return { names: [], isCallDue: false };
  if (!choice || typeof choice === 'string') return { isCallDue: choice === 'required' || choice === 'any' };
  const name = nameOf(choice);
  if (name !== undefined) return { names: [name], isCallDue: true };
  const { mode, tools } = Object(choice.allowed_tools) as { mode?: string; tools?: unknown };
  if (!Array.isArray(tools)) throw brokenProblem('tool_choice: names no function');
  return { names: tools.flatMap((tool) => nameOf(Object(tool)) ?? []), isCallDue: mode === 'required' };
}

function readOffer(problem: ChatProblem): Offer {
  const listed = new Map<string, Tool>();
  for (const [index, tool] of (problem.tools ?? []).entries()) {
    const name = nameOf(tool);
    if (name === undefined) continue;
    if (listed.has(name)) throw brokenProblem(`tools[${index}]: a second tool is named "${name.slice(0, 100)}"`);
    listed.set(name, tool);
  }
  const { names, isCallDue } = choiceOf(problem);
  const stray = names?.find((name) => !listed.has(name));
  if (stray !== undefined) throw brokenProblem(`tool_choice: "${stray.slice(0, 100)}" is not among the tools`);
  if (isCallDue && listed.size === 0) throw brokenProblem('tool_choice: demands a call, but there are no tools');
  return {
    tools: names ? new Map([...listed].filter(([name]) => names.includes(name))) : listed,
    isCallDue,
    mostCalls: problem.parallel_tool_calls === false ? 1 : Infinity,
    format: schemaOf(problem),
  };
}

/** `field` takes the place of `schema` in an error. */
function prepared(schema: object, field: string): Schema {
  try {
    return prepareSchema(schema);
  } catch (error) {
    throw error instanceof VerkError ? brokenProblem(error.message.replace(/^schema/, field)) : error;
  }
}

/** An app sends the same tools with every request, and reading twenty takes longer than all else that verk adds. */
const readable = new Set<string>();
let rememberedCharacters = 0;

function checkSchemas({ tools }: ChatProblem, { format }: Offer): void {
  const text = JSON.stringify([tools, format]);
  if (readable.has(text)) return;
  if (format) prepared(format, 'response_format.json_schema.schema');
  let subschemas = 0;
  for (const [index, tool] of (tools ?? []).entries()) {
    const parameters = tool.function?.parameters;
    subschemas += parameters ? prepared(parameters, `tools[${index}].function.parameters`).size : 0;
    if (subschemas > MOST_SUBSCHEMAS) throw brokenProblem(`tools: have over ${MOST_SUBSCHEMAS} subschemas in all`);
  }
  rememberedCharacters += text.length;
  if (rememberedCharacters <= REMEMBERED_CHARACTERS) readable.add(text);
  else {
    readable.clear();
    rememberedCharacters = 0;
  }
}

const offers = new WeakMap<ChatProblem, Offer>();

/** Throws if the request is faulty, or has a schema that verk cannot read, so that no attempt is spent on it. */
export function offerOf(problem: ChatProblem): Offer {
  const known = offers.get(problem);
  if (known) return known;
  const offer = readOffer(problem);
  checkSchemas(problem, offer);
  offers.set(problem, offer);
  return offer;
}
