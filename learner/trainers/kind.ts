// All that differs between kinds of trainer, outside the `Trainer` itself.
import type { Sampler } from '../../shared/rollouts/sampler.js';
import type { History } from '../../shared/schemas/generate.js';
import type { Note } from '../base/note.js';
import type { Codec } from '../model/codecs/codec.js';
import type { HubModel } from '../model/pretrained/hub.js';
import type { Config } from '../runs/config/config.js';
import type { RawConfig } from '../runs/config/load.js';
import type { ParsedConfig } from '../runs/config/schema.js';
import type { RunContext } from '../runs/store/reporter.js';
import type { Trainer } from './trainer.js';

/** Whatever reads a config imports every kind, so all that is slow to import belongs in its `runtime`. */
export interface TrainerKind {
  /** Refuses the settings that this kind cannot honour. */
  check(config: ParsedConfig): void;
  /** Gives this kind's defaults for a new run of a pretrained model. */
  defaults(config: ParsedConfig): RawConfig;
  /** Fetches the small files of a model on the hub, and refuses a model that this kind cannot run. */
  findModel(name: string, config: ParsedConfig): Promise<HubModel>;
  /** Gives the number of samples that a run has under way at once. */
  concurrency(config: Config): number;
  /** If it cannot export a merged model, this says why, and what to do. */
  cannotMerge?: string;
  runtime(): Promise<TrainerRuntime>;
}

export interface TrainerRuntime {
  /** `stored` is the config in the run's folder, if it has one. */
  prepare(run: RunContext, stored?: Config): Promise<PreparedTrainer>;
  /** Checks all it can without reading a weight, and gives the config that a run would have. */
  dryRun(config: Config, note: Note): Promise<Config>;
  openPolicy(saved: SavedRun, options: PolicyOptions, note: Note): Promise<OpenPolicy>;
  /** Writes the weights into the empty folder `out`. */
  exportPolicy(saved: SavedRun, out: string, options: ExportOptions, note: Note): Promise<Exported>;
}

/** A trainer in stages, so that whatever is quick can fail before anything slow begins. */
export interface PreparedTrainer {
  /** With what was left to the machine settled. */
  config: Config;
  /** Of the libraries that compute, for the run's record. */
  versions?: Record<string, string>;
  /** Gives the config with the folder of a model that is now here. */
  fetchModel(): Promise<Config>;
  open(run: RunContext): Promise<Trainer>;
  /** Frees what preparing took, whether or not a trainer was opened. */
  close?(): Promise<void>;
}

/** A run's last or best checkpoint. Without a `folder`, it is the config's untrained model. */
export interface SavedRun {
  config: Config;
  folder?: string;
  best?: boolean;
}

export interface PolicyOptions {
  backend?: Config['backend'];
  /** Default: all cores, whatever the run had, since it may have been trained on another machine. */
  threads?: number;
  history?: History;
  concurrency?: number;
  /** Callers are independent and come at any time, so a call may join those under way. */
  serves?: boolean;
}

/** For a model that is no run's. */
export interface FolderOptions extends PolicyOptions {
  baseModel?: string;
  templateArgs?: Record<string, unknown>;
  reasoningTags?: [open: string, close: string];
}

/** Weights that are open for sampling alone. */
export interface OpenPolicy {
  sampler: Sampler;
  codec: Codec;
  /** Tells these weights from any others. */
  identity: { step?: number; weights: string };
  /** Trajectories that it should be given in one rollout call. */
  batchTrajectories: number;
  /** Rollout calls in flight. */
  parallelCalls: number;
  close(): unknown;
}

export interface ExportOptions {
  merge?: boolean;
  backend?: Config['backend'];
}

export interface Exported {
  kind: 'adapter' | 'model';
  step: number;
  codec: Codec;
  /** Says how to use an export that PEFT or transformers cannot load as it is. */
  advice?: string;
}
