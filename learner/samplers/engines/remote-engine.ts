import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import pLimit, { type LimitFunction } from 'p-limit';
import { VerkError } from '../../../shared/errors.js';
import { HttpError } from '../../../shared/http/request.js';
import type { Decoder } from '../../model/decoder/decoder.js';
import { writeAdapter } from '../../model/pretrained/adapter-folder.js';
import type { Policy, Sample, SampleRequest, Truncation } from '../../model/generation/engine.js';
import { allOrNone } from '../../base/all-or-none.js';
import { checkSample } from './check-sample.js';
import { EngineClient, type EngineSettings } from './engine-client.js';
import type { Protocol } from './protocol.js';
import { SameModelCheck } from './same-model.js';

const ADAPTER_NAME = /^verk-v\d+-[0-9a-f]{12}$/;

/** Samples from a server that holds the base model, and keeps it supplied with the learner's adapter. */
export class EnginePolicy implements Policy {
  readonly engineLogProbs: Policy['engineLogProbs'];
  readonly reservedTokens: Policy['reservedTokens'];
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
    private readonly decoder: Decoder,
    private readonly settings: EngineSettings,
    runFolder: string,
  ) {
    this.engineLogProbs = protocol.logProbs;
    this.reservedTokens = protocol.reservedTokens;
    this.client = new EngineClient(protocol, settings);
    this.limit = pLimit(settings.concurrency);
    this.folder = resolve(runFolder, 'adapters');
  }

  async publish(version: number, signal?: AbortSignal): Promise<void> {
    const { adapter } = this.decoder;
    if (!adapter) throw new VerkError('bad_config', `lora.rank: ${this.client.protocol.name} needs an adapter`);
    // If this fails, the old weights must not be sampled in the new version's name.
    this.current = undefined;
    // Engines key their prefix caches by this name, and other runs and resumes have the same version numbers.
    const name = `verk-v${version}-${randomBytes(6).toString('hex')}`;
    writeAdapter(join(this.folder, name), adapter);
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
    this.check ??= new SameModelCheck(this.decoder, client.protocol.name, this.settings.maxGap);
    const temperature = this.engineLogProbs === 'plain' ? 1 : sampling.temperature || 1;
    for (const [index, { context }] of requests.entries()) this.check.add(context, samples[index], temperature);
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
      await (this.reloading ??= this.load(name, signal).finally(() => (this.reloading = this.check = undefined)));
      return ask();
    });
    return checkSample(client.protocol.name, sample, request, this.decoder.config.vocabularySize);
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
    return (this.confirming = this.nextConfirmation ??= this.confirming.then(ask, ask));
  }

  private load(name: string, signal?: AbortSignal): Promise<void> {
    return this.client.load(name, join(this.folder, name), this.decoder.adapter?.settings.rank ?? 0, signal);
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
