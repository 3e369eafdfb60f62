// Some servers accept a setting and do not use it. An evaluation must not report such a setting as its own.
import { VerkError } from '../errors.js';
import type { Sampling } from '../schemas/generate.js';
import { type ChatReply, isFromOllama } from './reply.js';

export interface Asked {
  url: string;
  sampling: Partial<Sampling>;
  templateArgs?: Record<string, unknown>;
}

interface Service {
  name: string;
  answered(reply: ChatReply, url: URL): boolean;
  ignoresSeed?: boolean;
  maxTemperature?: number;
}

/** All of these ignore `top_k` and `chat_template_kwargs`. */
const SERVICES: Service[] = [
  { name: 'Ollama', answered: isFromOllama },
  {
    name: 'Anthropic',
    answered: ({ id }, { hostname }) => hostname.endsWith('.anthropic.com') || /^msg_/.test(String(id)),
    ignoresSeed: true,
    maxTemperature: 1,
  },
];

/** Throws if the server that sent `reply` ignores a setting that decides what is sampled. Gives its name if it ignores the seed. */
export function checkSettingsUsed(reply: ChatReply, { url, sampling, templateArgs }: Asked): string | undefined {
  const service = SERVICES.find(({ answered }) => answered(reply, new URL(url)));
  if (!service) return undefined;
  const { name, ignoresSeed, maxTemperature = Infinity } = service;
  const faults = [
    sampling.topK && `--top-k: ${name} ignores it`,
    templateArgs && `--template-arg: ${name} ignores it`,
    (sampling.temperature ?? 0) > maxTemperature &&
      `--temperature: ${name} takes any above ${maxTemperature} as ${maxTemperature}`,
  ].filter(Boolean);
  if (faults.length === 0) return ignoresSeed ? name : undefined;
  throw new VerkError('invalid_option', `${faults.join('; ')}, so the results would not be of these settings`);
}
