import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import pLimit, { type LimitFunction } from 'p-limit';
import { VerkError } from '../../../shared/errors.js';
import { HttpError } from '../../../shared/http/request.js';
import { allOrNone } from '../../base/all-or-none.js';
import type { Engine, Sample, SampleRequest, Truncation } from '../../model/generation/engine.js';
import type { RunContext } from '../../runs/store/reporter.js';
import { checkSample } from './check-sample.js';
import { ENGINE_KEY_VARIABLE, EngineClient, type EngineSettings } from './engine-client.js';
import type { Protocol } from './protocol.js';
import { SameModelCheck, type TrainedAdapter } from './same-model.js';
import { sglang } from './sglang.js';
import { vllm } from './vllm.js';

const ADAPTER_NAME = /^verk-v\d+-[0-9a-f]{12}$/;

/** Samples from a server that holds the base model, and keeps it supplied with the learner's adapter. */
export class RemoteEngine implements Engine {
  readonly logProbs: Engine['logProbs'];
  readonly reservedTokens: Engine['reservedTokens'];
  private readonly client: EngineClient;
  private readonly limit: LimitFunction;
  private readonly folder: string;
  /** The name of the adapter to sample from. */
  private current?: string;
  private readonly closing = new AbortController();
  private check?: SameModelCheck;
  private confirming: Promise<unknown> = Promise.resolve();
  private nextConfirmation?: Promise<void>;
  private reloading?: Promise<void>;

  constructor(
    protocol: Protocol,
    private readonly adapter: TrainedAdapter,
    private readonly settings: EngineSettings & { rank: number; signal?: AbortSignal },
    runFolder: string,
  ) {
    this.logProbs = protocol.logProbs;
    this.reservedTokens = protocol.reservedTokens;
    this.client = new EngineClient(protocol, settings);
    this.limit = pLimit(settings.concurrency);
    this.folder = resolve(runFolder, 'adapters');
  }

  async publish(version: number): Promise<void> {
    const { signal } = this.settings;
    // If this fails, the old weights must not be sampled in the new version's name.
    this.current = undefined;
    // Engines key their prefix caches by this name, and other runs and resumes have the same version numbers.
    const name = `verk-v${version}-${randomBytes(6).toString('hex')}`;
    await this.adapter.writeAdapter(join(this.folder, name));
    await this.client.retrying(() => this.load(name, signal), signal);
    this.current = name;
    this.check = undefined;
    await this.dropAllBut(name);
  }

  async sample(requests: readonly SampleRequest[], sampling: Truncation, signal?: AbortSignal): Promise<Sample[]> {
    const { client, current: name } = this;
    if (name === undefined) throw new VerkError('engine_failed', `no adapter is published to ${client.protocol.name}`);
    const samples = await allOrNone(
      requests,
      this.limit,
      (request, signal) => client.retrying(() => this.sampleOne(name, request, sampling, signal), signal),
      signal,
    );
    if (client.protocol.mayIgnoreAdapter) await this.confirm(name);
    this.check ??= new SameModelCheck(this.adapter, client.protocol.name, this.settings.maxGap);
    const { check } = this;
    const temperature = this.logProbs === 'plain' ? 1 : sampling.temperature || 1;
    for (const [index, { context }] of requests.entries()) await check.add(context, samples[index], temperature);
    return samples;
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.current = undefined;
    await this.dropAllBut(undefined);
    if (existsSync(this.folder) && readdirSync(this.folder).length === 0) rmdirSync(this.folder);
  }

  private async sampleOne(
    name: string,
    request: SampleRequest,
    sampling: Truncation,
    signal: AbortSignal,
  ): Promise<Sample> {
    const { client } = this;
    const ask = (): Promise<Sample> => client.sample(name, request, sampling, signal);
    const sample = await ask().catch(async (error: unknown) => {
      if (!(error instanceof HttpError && client.protocol.lacksAdapter(error))) throw error;
      // The engine has restarted. All the requests that find this out share one reload.
      this.reloading ??= this.load(name, signal).finally(() => {
        this.reloading = undefined;
        this.check = undefined;
      });
      await this.reloading;
      return ask();
    });
    return checkSample(client.protocol.name, sample, request, this.adapter.vocabularySize);
  }

  /**
   * A server that came back without LoRA refuses this, and its samples are then thrown away. All the samples that end
   * before the call begins share it.
   */
  private confirm(name: string): Promise<void> {
    const ask = (): Promise<void> => {
      this.nextConfirmation = undefined;
      return this.client.retrying(() => this.load(name, this.closing.signal), this.closing.signal);
    };
    this.nextConfirmation ??= this.confirming.then(ask, ask);
    this.confirming = this.nextConfirmation;
    return this.nextConfirmation;
  }

  private load(name: string, signal?: AbortSignal): Promise<void> {
    return this.client.load(name, join(this.folder, name), this.settings.rank, signal);
  }

  /** Goes by the folder, so that it also finds what a killed run left loaded. */
  private async dropAllBut(kept: string | undefined): Promise<void> {
    for (const name of existsSync(this.folder) ? readdirSync(this.folder) : []) {
      if (name === kept || !ADAPTER_NAME.test(name)) continue;
      await this.client.unload(name);
      rmSync(join(this.folder, name), { recursive: true, force: true });
    }
  }
}

/** The vLLM or SGLang server that a run's config names. Its adapters are written inside the run folder. */
export function openEngine({ config, folder, reporter, signal }: RunContext, adapter: TrainedAdapter): Engine {
  const { engine, url = '' } = config.sampler;
  const key = process.env[ENGINE_KEY_VARIABLE]?.trim();
  const settings = { ...config.sampler, url, key, rank: config.lora.rank, note: reporter.note, signal };
  return new RemoteEngine(engine === 'sglang' ? sglang : vllm, adapter, settings, folder);
}
