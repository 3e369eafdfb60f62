import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Template } from '@huggingface/jinja';
import { z } from 'zod';
import { messageOf, VerkError } from '../../../shared/errors.js';
import { badModel, readOptionalJson } from './json-file.js';
import { printAsPython, pythonRepr } from './python-values.js';

const TOKEN_NAMES = ['bos_token', 'eos_token', 'pad_token', 'unk_token'] as const;
type NamedTokens = Partial<Record<(typeof TOKEN_NAMES)[number], string>>;

/** Further variables, such as `enable_thinking`. */
export type TemplateArgs = Record<string, unknown>;

const tokenSchema = z.union([z.string(), z.object({ content: z.string() }).transform(({ content }) => content)]);
const templatesSchema = z.object({
  chat_template: z.union([z.string(), z.array(z.object({ name: z.string(), template: z.string() }))]).nullish(),
});

/** 26 July 2024, the day that Llama 3's templates name when they have no clock. */
const DATE_FIELDS: Readonly<Record<string, string>> = {
  ...{ Y: '2024', y: '24', m: '07', B: 'July', b: 'Jul', d: '26', A: 'Friday', a: 'Fri' },
  ...{ H: '00', M: '00', S: '00', '%': '%' },
};

/** A prompt that held today's date would change at midnight, between a rollout and its update or before a resume. */
function fixedDate(format: string): string {
  return format.replace(/%-?(.)/g, (whole, field: string) => DATE_FIELDS[field] ?? whole);
}

/** A folder may have several by name. As in transformers, `default` stands in for one that it lacks. */
export function readTemplate(folder: string, wanted: 'default' | 'tool_use' = 'default'): string {
  const file = join(folder, 'chat_template.jinja');
  if (existsSync(file)) return readFileSync(file, 'utf8');
  const stored = readOptionalJson(folder, 'tokenizer_config.json', templatesSchema)?.chat_template;
  const byName = new Map(Array.isArray(stored) ? stored.map(({ name, template }) => [name, template]) : []);
  const source = Array.isArray(stored) ? (byName.get(wanted) ?? byName.get('default')) : stored;
  if (source) return source;
  throw badModel(folder, 'it has no chat template; use an instruct model, or add a chat_template.jinja');
}

function readNamedTokens(folder: string): NamedTokens {
  const tokens: NamedTokens = {};
  for (const file of ['special_tokens_map.json', 'tokenizer_config.json']) {
    const json = readOptionalJson(folder, file, z.record(z.string(), z.unknown())) ?? {};
    for (const name of TOKEN_NAMES) tokens[name] = tokenSchema.safeParse(json[name]).data ?? tokens[name];
  }
  return tokens;
}

/** A model folder's chat template, given the variables that transformers gives it. */
export class ChatTemplate {
  readonly namedTokens: NamedTokens;
  private readonly template: Template;

  constructor(
    folder: string,
    private readonly args: TemplateArgs = {},
    readonly source = readTemplate(folder),
  ) {
    this.namedTokens = readNamedTokens(folder);
    try {
      // The library does not let a variable shadow one of its globals, hence the new name.
      this.template = new Template(source.replace(/\bstrftime_now\b/g, 'strftime_fixed'));
      printAsPython(this.template);
    } catch (error) {
      throw badModel(folder, `the chat template cannot be parsed: ${messageOf(error)}`);
    }
  }

  /** The chat so far, up to where the assistant's next turn begins, unless `more` says otherwise. */
  render(messages: readonly object[], more: TemplateArgs = {}): string {
    const functions = { strftime_fixed: fixedDate, python_repr: pythonRepr };
    const variables = { ...this.namedTokens, tools: null, documents: null, ...functions, ...this.args };
    try {
      return this.template.render({ ...variables, messages, add_generation_prompt: true, ...more });
    } catch (error) {
      throw new VerkError('bad_chat', `the model's chat template failed: ${messageOf(error)}`);
    }
  }

  /** The system message that the template puts into a chat which has none. */
  defaultSystem(): string | undefined {
    const mark = 'VERKSYSTEM';
    const user = { role: 'user', content: 'Hello.' };
    const plain = this.render([user]);
    let marked: string;
    try {
      marked = this.render([{ role: 'system', content: mark }, user]);
    } catch {
      // Some templates refuse any system message.
      return undefined;
    }
    const [before, after] = marked.split(mark);
    const fits = after !== undefined && plain.startsWith(before) && plain.endsWith(after);
    return (fits && plain.slice(before.length, plain.length - after.length)) || undefined;
  }
}
