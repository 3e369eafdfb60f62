import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Tokenizer } from '@huggingface/tokenizers';
import { z } from 'zod';
import { messageOf } from '../../../shared/errors.js';
import { badModel, readJson, readOptionalJson } from './json-file.js';

const addedTokenSchema = z.looseObject({ content: z.string().min(1), special: z.boolean().default(false) });
const tokenizerSchema = z.looseObject({ added_tokens: z.array(addedTokenSchema.extend({ id: z.int() })).default([]) });
const addedInConfigSchema = z.object({ added_tokens_decoder: z.record(z.string(), addedTokenSchema).default({}) });

/** The part of the library's class that is used. Its own declarations do not resolve under NodeNext. */
interface Library {
  encode(text: string, options: { add_special_tokens: boolean }): { ids: number[] };
  decode(ids: number[], options: { clean_up_tokenization_spaces: boolean }): string;
  token_to_id(token: string): number | undefined;
  id_to_token(id: number): string | undefined;
}

/** No token spans this mark, and it gives none itself. U+FDD0 is a noncharacter, so no text has it. */
const SEAM = '\uFDD0seam\uFDD0';

const stepSchema = z.looseObject({
  type: z.string(),
  individual_digits: z.boolean().optional(),
  pretokenizers: z.array(z.unknown()).optional(),
});

/** The library's `Digits` step knows only 0 to 9, where transformers' also splits off the likes of ½ and ². */
function withUnicodeDigits(preTokenizer: unknown): unknown {
  const step = stepSchema.safeParse(preTokenizer).data;
  if (step?.pretokenizers) return { ...step, pretokenizers: step.pretokenizers.map(withUnicodeDigits) };
  if (step?.type !== 'Digits') return preTokenizer;
  return {
    type: 'Split',
    pattern: { Regex: step.individual_digits ? '\\p{N}' : '\\p{N}+' },
    behavior: 'Isolated',
    invert: false,
  };
}

/** Some models, such as Kimi, bring a tokenizer in Python, which `auto_map` names. */
function refuseRemoteCode(folder: string): void {
  if (existsSync(join(folder, 'tokenizer.json'))) return;
  if (!readOptionalJson(folder, 'tokenizer_config.json', z.object({ auto_map: z.unknown().optional() }))?.auto_map)
    return;
  throw badModel(
    folder,
    'it has no tokenizer.json, and its tokenizer is Python code (trust_remote_code), which verk does not run; ' +
      'choose another model, or give a copy of this folder with the tokenizer converted to a tokenizer.json',
  );
}

/** A model folder's tokenizer.json. */
export class TextTokenizer {
  private readonly library: Library;
  /** By id: the control tokens, such as `<|im_end|>`. */
  private readonly specials: ReadonlyMap<number, string>;

  constructor(folder: string) {
    refuseRemoteCode(folder);
    const json = readJson(folder, 'tokenizer.json', tokenizerSchema);
    // Some folders list tokens in the config alone, and transformers adds those as it loads.
    const inConfig = readOptionalJson(folder, 'tokenizer_config.json', addedInConfigSchema)?.added_tokens_decoder ?? {};
    const added = new Map(json.added_tokens.map((token) => [token.id, token]));
    for (const [id, token] of Object.entries(inConfig)) added.set(Number(id), { ...token, id: Number(id) });
    const mended = { added_tokens: [...added.values()], pre_tokenizer: withUnicodeDigits(json.pre_tokenizer) };
    try {
      this.library = new Tokenizer({ ...json, ...mended }, {});
    } catch (error) {
      throw badModel(folder, `tokenizer.json: ${messageOf(error)}`);
    }
    this.specials = new Map([...added].flatMap(([id, { special, content }]) => (special ? [[id, content]] : [])));
  }

  /** Adds no BOS or EOS: a chat template writes its own. */
  encode(text: string): number[] {
    return text.split(SEAM).flatMap((part) => this.library.encode(part, { add_special_tokens: false }).ids);
  }

  /** Marks `text` so that `encode` spells out any control token in it. Other text is left as it is. */
  literal(text: string): string {
    let marked = text;
    for (const special of this.specials.values()) {
      if (!marked.includes(special)) continue;
      const [first, ...rest] = special;
      marked = marked.replaceAll(special, () => first + SEAM + rest.join(''));
    }
    return marked;
  }

  /** An embedding table is often padded past the tokenizer's last id. Such ids can be sampled, and have no text. */
  decode(ids: readonly number[]): string {
    const known = ids.filter((id) => this.library.id_to_token(id) !== undefined);
    return known.length > 0 ? this.library.decode(known, { clean_up_tokenization_spaces: false }) : '';
  }

  idOf(token: string): number | undefined {
    return this.library.token_to_id(token);
  }
}
