import { z } from 'zod';
import { firstReasoningTag, outsideReasoning } from '../../../shared/environments/reasoning.js';
import { VerkError } from '../../../shared/errors.js';
import { type ChatMessage, DEFAULT_MAX_TOKENS, type PastAttempt, type Turn } from '../../../shared/schemas/generate.js';
import type { Codec } from '../policy/codec.js';
import { ChatTemplate, type TemplateArgs } from './chat-template.js';
import { badModel, readOptionalJson } from './json-file.js';
import { TextTokenizer } from './tokenizer.js';

/** Stands for an attempt in a rendered chat. It has no space or tag that a template could trim or rewrite. */
const ATTEMPT = '\uFDD0attempt\uFDD0';
/** Characters of chat whose ids are remembered: the prompts of a few large steps. */
const CACHE_CHARACTERS = 2 ** 23;

const CLOSING_TAG = /<\/think(?:ing)?>/;
const TAG_TOKENS = '</thinking>'.length;

const eosSchema = z.object({ eos_token_id: z.union([z.int(), z.array(z.int())]).nullish() });

function messagesOf({ messages }: Turn): ChatMessage[] {
  if (messages?.length) return messages;
  throw new VerkError('wrong_policy', 'this policy is a language model, but the problem has no chat messages');
}

/**
 * The template is never shown an attempt's text, which it might rewrite (Qwen3's drops think blocks) and which might
 * not tokenise back to the ids that were sampled. It is asked only what comes before and after.
 */
class ChatCodec implements Codec {
  private readonly cache = new Map<string, readonly number[]>();
  private cachedCharacters = 0;
  /** The `<think>` with which some templates open every reply, or nothing. */
  private readonly openedReasoning: string;

  constructor(
    private readonly tokenizer: TextTokenizer,
    private readonly template: ChatTemplate,
    private readonly stopTokens: number[],
  ) {
    this.openedReasoning = /<think(ing)?>\s*$/.exec(this.render([{ role: 'user', content: '?' }]))?.[0] ?? '';
  }

  encodePrompt(prompt: Turn): number[] {
    const messages = messagesOf(prompt);
    return this.cached([messages], () => this.render(messages));
  }

  encodeFeedback(prompt: Turn, { tokens, feedback }: PastAttempt): number[] {
    const [before, after] = [messagesOf(prompt), messagesOf(feedback)];
    const ids = this.cached([before, after], () => {
      const parts = this.render([...before, { role: 'assistant', content: ATTEMPT }, ...after]).split(ATTEMPT);
      if (parts.length > 1) return parts[parts.length - 1];
      throw new VerkError('bad_chat', "the model's chat template leaves out the assistant's earlier turns");
    });
    // `ids` opens by closing the turn, in some templates after a space. An attempt that sampled that very token has
    // closed it already. One that was cut at the cap, or that stopped on another EOS id, has not.
    const end = ids.findIndex((id) => this.stopTokens.includes(id) || this.tokenizer.decode([id]).trim() !== '');
    return ids[end] === tokens.at(-1) && this.stopTokens.includes(ids[end]) ? ids.slice(end + 1) : ids;
  }

  encodeAttempt(prompt: Turn, text: string): number[] {
    const feedback: Turn = { messages: [{ role: 'user', content: '?' }] };
    const closing = this.encodeFeedback(prompt, { tokens: [], feedback }).find((id) => this.stopTokens.includes(id));
    return [...this.tokenizer.encode(this.tokenizer.literal(this.afterOpening(text))), closing ?? this.stopTokens[0]];
  }

  decode(tokens: readonly number[]): string {
    const stopped = this.stopTokens.includes(tokens[tokens.length - 1]);
    // Without the template's opening tag, a verifier would take reasoning that was cut short for an answer.
    return this.openedReasoning + this.tokenizer.decode(stopped ? tokens.slice(0, -1) : tokens);
  }

  withoutReasoning(context: number[], tokens: number[]): { before: number[]; tokens: number[] } {
    const text = this.decode(tokens);
    if (!firstReasoningTag(text)) return { before: context, tokens };
    const opening = this.tokenizer.encode(this.openedReasoning);
    const isOpened = opening.every((id, at) => id === context.at(at - opening.length));
    const before = isOpened ? context.slice(0, context.length - opening.length) : context;
    if (!outsideReasoning(text).trim()) return { before, tokens: [] };
    // A tag may be one token or many, so it is found in the text of a few at a time.
    const tagsUpTo = (end: number, last: number): number =>
      this.tokenizer.decode(tokens.slice(Math.max(0, end - TAG_TOKENS), last)).split(CLOSING_TAG).length;
    let start = tokens.length;
    while (start > 0 && tagsUpTo(start, start) === tagsUpTo(start, start - 1)) start--;
    while (start < tokens.length - 1 && this.tokenizer.decode([tokens[start]]).trim() === '') start++;
    return { before, tokens: tokens.slice(start) };
  }

  stopping(): ReturnType<Codec['stopping']> {
    return { stopTokens: this.stopTokens, maxTokens: DEFAULT_MAX_TOKENS };
  }

  /** Where the template has opened the reasoning, a reply must not open it again, and has to close it. */
  private afterOpening(text: string): string {
    if (!this.openedReasoning) return text;
    const closingTag = this.openedReasoning.trim().replace('<', '</');
    return text.includes(closingTag) ? text.replace(/^\s*<think(ing)?>\s*/, '') : `\n${closingTag}\n\n${text}`;
  }

  private render(messages: ChatMessage[]): string {
    return this.template.render(
      messages.map(({ role, content }) => ({ role, content: this.tokenizer.literal(content) })),
    );
  }

  private cached(turns: ChatMessage[][], text: () => string): number[] {
    const key = JSON.stringify(turns);
    let ids = this.cache.get(key);
    if (!ids) {
      ids = this.tokenizer.encode(text());
      if (this.cachedCharacters > CACHE_CHARACTERS) {
        this.cache.clear();
        this.cachedCharacters = 0;
      }
      this.cache.set(key, ids);
      this.cachedCharacters += key.length;
    }
    return [...ids];
  }
}

/** The codec of a Hugging Face model folder. It reads no weights. */
export function loadChatCodec(path: string, templateArgs?: TemplateArgs): Codec {
  const tokenizer = new TextTokenizer(path);
  const template = new ChatTemplate(path, templateArgs);
  const eosIn = (file: string): number | number[] | undefined =>
    readOptionalJson(path, file, eosSchema)?.eos_token_id ?? undefined;
  const { eos_token: eos } = template.namedTokens;
  const stops = [eosIn('generation_config.json') ?? eosIn('config.json'), eos ? tokenizer.idOf(eos) : undefined];
  const stopTokens = [...new Set(stops.flatMap((ids) => ids ?? []))];
  if (stopTokens.length === 0)
    throw badModel(path, 'it names no EOS token; set eos_token_id in generation_config.json');
  return new ChatCodec(tokenizer, template, stopTokens);
}
