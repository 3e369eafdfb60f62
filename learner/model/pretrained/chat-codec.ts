import { z } from 'zod';
import { answerPart, reasoningIn, type ReasoningTags, tagsOpenedBy } from '../../../shared/environments/reasoning.js';
import { VerkError } from '../../../shared/errors.js';
import type { Message, Tool } from '../../../shared/message.js';
import { checkOwnModelPrompt } from '../../../shared/openai/own-model.js';
import type { FailedAttempt } from '../../../shared/rollouts/sampler.js';
import { DEFAULT_MAX_TOKENS, type Turn } from '../../../shared/schemas/generate.js';
import type { Codec, ToolProof } from '../codecs/codec.js';
import { type Call, readReply, type Reply } from '../codecs/tool-forms/form.js';
import { ChatTemplate, type TemplateArgs } from './chat-template.js';
import { badModel, readOptionalJson } from './json-file.js';
import { TextTokenizer } from './tokenizer.js';
import { proveTools } from './tools/round-trip.js';
import type { ToolTemplate } from './tools/tool-template.js';

/** Stands for an attempt in a rendered chat. It has no space or tag that a template could trim or rewrite. */
const ATTEMPT = '\uFDD0attempt\uFDD0';
/** Characters of chat whose ids are remembered: the prompts of a few large steps. */
const CACHE_CHARACTERS = 2 ** 23;

const eosSchema = z.object({ eos_token_id: z.union([z.int(), z.array(z.int())]).nullish() });

function messagesOf({ messages }: Turn): Message[] {
  if (messages?.length) return messages;
  throw new VerkError('wrong_policy', 'this policy is a language model, but the problem has no chat messages');
}

const isAboutTools = (message: Message): boolean =>
  message.role === 'tool' || (message.role === 'assistant' && Boolean(message.toolCalls?.length));

/**
 * The template is never shown an attempt's text, which it might rewrite (Qwen3's drops think blocks) and which might
 * not tokenise back to the ids that were sampled. It is asked only what comes before and after.
 */
class ChatCodec implements Codec {
  private readonly cache = new Map<string, readonly number[]>();
  private cachedCharacters = 0;
  /** The tags of the reasoning with which some templates open every reply. */
  private readonly openedTags?: ReasoningTags;
  /** The opening one as the template writes it, or nothing. */
  private readonly openedReasoning: string;
  private proved?: ToolTemplate;
  private toolListener?: (proof: ToolProof) => void;

  constructor(
    private readonly tokenizer: TextTokenizer,
    private readonly template: ChatTemplate,
    private readonly stopTokens: number[],
    private readonly prove: () => { template: ToolTemplate; proof: ToolProof },
    private readonly ownTags?: ReasoningTags,
  ) {
    const prompt = this.render([{ role: 'user', content: '?' }]);
    this.openedTags = tagsOpenedBy(prompt, ownTags);
    this.openedReasoning = this.openedTags ? prompt.slice(prompt.lastIndexOf(this.openedTags[0])) : '';
  }

  encodePrompt(prompt: Turn): number[] {
    const messages = messagesOf(prompt);
    checkOwnModelPrompt(prompt);
    return this.cached([messages, prompt.tools], () => this.render(messages, prompt.tools));
  }

  encodeFeedback(prompt: Turn, { tokens, feedback }: FailedAttempt): number[] {
    const before = messagesOf(prompt);
    const after = messagesOf(feedback);
    const ids = this.cached([before, prompt.tools, after], () => {
      const chat: Message[] = [...before, { role: 'assistant', content: ATTEMPT }, ...after];
      const parts = this.render(chat, prompt.tools).split(ATTEMPT);
      if (parts.length > 1) return parts[parts.length - 1];
      throw new VerkError('bad_chat', "the model's chat template leaves out the assistant's earlier turns");
    });
    // `ids` opens by closing the turn, in some templates after a space. An attempt that sampled that very token has
    // closed it already. One that was cut at the cap, or that stopped on another EOS id, has not.
    const end = ids.findIndex((id) => this.stopTokens.includes(id) || this.tokenizer.decode([id]).trim() !== '');
    return ids[end] === tokens.at(-1) && this.stopTokens.includes(ids[end]) ? ids.slice(end + 1) : ids;
  }

  encodeAttempt(prompt: Turn, text: string, calls: readonly Call[] = []): number[] {
    const feedback: Turn = { messages: [{ role: 'user', content: '?' }] };
    const closing = this.encodeFeedback(prompt, { tokens: [], feedback }).find((id) => this.stopTokens.includes(id));
    const written = calls.length > 0 ? this.toolTemplate().write(calls, prompt.tools, text) : '';
    return [...this.tokenizer.encode(this.asReply(text) + written), closing ?? this.stopTokens[0]];
  }

  decode(tokens: readonly number[]): string {
    const stopped = this.stopTokens.includes(tokens[tokens.length - 1]);
    // Without the template's opening tag, a verifier would take reasoning that was cut short for an answer.
    return this.openedReasoning + this.tokenizer.decode(stopped ? tokens.slice(0, -1) : tokens);
  }

  readCalls({ tools = [] }: Turn, text: string): Reply | undefined {
    return readReply(text, this.toolTemplate().form, tools, this.ownTags);
  }

  onTools(listener: (proof: ToolProof) => void): void {
    this.toolListener = listener;
  }

  withoutReasoning(context: number[], tokens: number[]): { before: number[]; tokens: number[] } {
    const text = this.decode(tokens);
    const stretches = reasoningIn(text, this.ownTags);
    if (stretches.length === 0) return { before: context, tokens };
    const opening = this.tokenizer.encode(this.openedReasoning);
    const isOpened = opening.every((id, at) => id === context.at(at - opening.length));
    const before = isOpened ? context.slice(0, context.length - opening.length) : context;
    if (!answerPart(text, this.ownTags).trim()) return { before, tokens: [] };
    // A tag may be one token or many, so the fewest whose text holds all the reasoning are found by halving.
    const reasoning = text.slice(0, stretches.findLast(({ closing }) => closing)?.end ?? 0);
    let start = 0;
    let enough = tokens.length;
    while (start < enough) {
      const middle = (start + enough) >> 1;
      if (this.decode(tokens.slice(0, middle)).startsWith(reasoning)) enough = middle;
      else start = middle + 1;
    }
    while (start < tokens.length - 1 && this.tokenizer.decode([tokens[start]]).trim() === '') start++;
    return { before, tokens: tokens.slice(start) };
  }

  stopping(): ReturnType<Codec['stopping']> {
    return { stopTokens: this.stopTokens, maxTokens: DEFAULT_MAX_TOKENS };
  }

  /** Spells out control tokens. Where the template has opened the reasoning, a reply has to close it and not open it. */
  private asReply(text: string): string {
    if (!this.openedTags) return this.tokenizer.literal(text);
    const [open, close] = this.openedTags;
    const unopened = text.trimStart().startsWith(open) ? text.trimStart().slice(open.length).trimStart() : text;
    const parts = text.includes(close) ? unopened.split(close) : ['\n', `\n\n${text}`];
    return parts.map((part) => this.tokenizer.literal(part)).join(close);
  }

  /** Proved on first use, so that a model which never meets a tool is never refused for one. */
  private toolTemplate(): ToolTemplate {
    if (this.proved) return this.proved;
    const { template, proof } = this.prove();
    this.toolListener?.(proof);
    this.proved = template;
    return template;
  }

  private render(messages: Message[], tools?: Tool[]): string {
    if (tools?.length || messages.some(isAboutTools)) return this.toolTemplate().render(messages, tools);
    return this.template.render(
      messages.map(({ role, content }) => ({ role, content: this.tokenizer.literal(content) })),
    );
  }

  private cached(chat: unknown[], text: () => string): number[] {
    const key = JSON.stringify(chat);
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
export function loadChatCodec(path: string, templateArgs?: TemplateArgs, reasoningTags?: ReasoningTags): Codec {
  const tokenizer = new TextTokenizer(path);
  const template = new ChatTemplate(path, templateArgs);
  const eosIn = (file: string): number | number[] | undefined =>
    readOptionalJson(path, file, eosSchema)?.eos_token_id ?? undefined;
  const { eos_token: eos } = template.namedTokens;
  const stops = [eosIn('generation_config.json') ?? eosIn('config.json'), eos ? tokenizer.idOf(eos) : undefined];
  const stopTokens = [...new Set(stops.flatMap((ids) => ids ?? []))];
  if (stopTokens.length === 0)
    throw badModel(path, 'it names no EOS token; set eos_token_id in generation_config.json');
  return new ChatCodec(tokenizer, template, stopTokens, () => proveTools(path, tokenizer, templateArgs), reasoningTags);
}
