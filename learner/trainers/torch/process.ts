import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type ErrorBody, VerkError } from '../../../shared/errors.js';
import { lastLines } from '../../model/backend/run-program.js';
import { TRAINER_LOST } from '../trainer.js';
import type { Calls } from './calls.js';
import { findPython, SETUP_ADVICE, SOURCE } from './python.js';

const LOG_CHARACTERS = 4000;

/** verk fetches models itself, and transformers is to fetch nothing, least of all kernels, which are code. */
const ENVIRONMENT = { HF_HUB_OFFLINE: '1', USE_HUB_KERNELS: '0', PYTORCH_ENABLE_MPS_FALLBACK: '1' };

const FOR_A_PASS = 'lower update.microBatchTokens or sampling.maxTokens, and keep update.recompute on';
const FOR_WEIGHTS = 'set lora.rank above 0 and precision to bfloat16, or choose a smaller model';
/** What gives each call more room. */
const MEMORY_ADVICE: Partial<Record<keyof Calls, string>> = {
  sample: 'lower sampler.batchSamples or sampler.batchTokens (in `verk eval`, --concurrency)',
  score: FOR_A_PASS,
  backward: FOR_A_PASS,
  states: FOR_A_PASS,
};

/** A wrapper script can print before serve.py takes the stream over, and a kill can cut a reply short. */
function replyIn(line: string): Partial<{ id: number; result: unknown } & ErrorBody> {
  try {
    return JSON.parse(line.slice(line.indexOf('{"id": '))) as object;
  } catch {
    return {};
  }
}

interface Waiting {
  name: keyof Calls;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** The Python process that computes. It takes calls in order on its standard input, and ends when that closes. */
export class TorchProcess {
  /** Set once the process has gone. */
  failure?: VerkError;
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly ended: Promise<void>;
  private readonly waiting = new Map<number, Waiting>();
  private sent = 0;
  private lastAnswered?: keyof Calls;
  private log = '';

  static async start(): Promise<TorchProcess> {
    const python = await findPython();
    if (python) return new TorchProcess(python);
    throw new VerkError('no_torch', `trainer.kind: PyTorch is not set up. ${SETUP_ADVICE}`);
  }

  constructor(readonly python: string) {
    this.child = spawn(python, [join(SOURCE, 'serve.py')], { env: { ...process.env, ...ENVIRONMENT } });
    this.child.stderr.setEncoding('utf8').on('data', (text: string) => {
      this.log = (this.log + text).slice(-LOG_CHARACTERS);
    });
    // A write to a dead process fails, which its end tells better.
    this.child.stdin.on('error', () => {});
    createInterface(this.child.stdout).on('line', (line) => this.receive(line));
    this.ended = new Promise<string>((resolve) => {
      this.child.on('error', (error) => resolve(error.message));
      this.child.on('close', (code, signal) => resolve(signal ?? `exit code ${code}`));
    }).then((cause) => this.fail(this.explain(cause)));
  }

  call<Name extends keyof Calls>(
    name: Name,
    parameters: Parameters<Calls[Name]>[0],
    signal?: AbortSignal,
  ): Promise<ReturnType<Calls[Name]>> {
    const id = ++this.sent;
    const cancel = (): void => this.send({ cancel: id });
    return new Promise<ReturnType<Calls[Name]>>((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.failure) throw this.failure;
      this.waiting.set(id, { name, resolve, reject: (error) => reject(signal?.aborted ? signal.reason : error) });
      signal?.addEventListener('abort', cancel);
      this.send({ id, name, arguments: parameters });
    }).finally(() => signal?.removeEventListener('abort', cancel));
  }

  /** Resolves when the device's memory is free again. */
  async close(): Promise<void> {
    this.fail(new VerkError('torch_failed', 'the PyTorch process has been closed'));
    this.child.kill('SIGKILL');
    // Python may be the child of a wrapper script.
    this.child.stdin.end();
    await this.ended;
  }

  /** For work that has nothing to save: a signal ends the process, and so does a failure. */
  async orClose<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const close = (): void => void this.close();
    signal?.addEventListener('abort', close);
    try {
      signal?.throwIfAborted();
      return await work();
    } catch (error) {
      await this.close();
      throw error;
    } finally {
      signal?.removeEventListener('abort', close);
    }
  }

  private send(message: object): void {
    this.child.stdin.write(`${JSON.stringify(message)}\n`);
  }

  private receive(line: string): void {
    const { id = 0, result, error } = replyIn(line);
    const call = this.waiting.get(id);
    if (!call) return;
    this.waiting.delete(id);
    this.lastAnswered = call.name;
    if (!error) return call.resolve(result);
    const advice = MEMORY_ADVICE[call.name] ?? FOR_WEIGHTS;
    const messages: Record<string, string> = {
      out_of_memory: `PyTorch ran out of memory; ${advice}. It said: ${error.message}`,
      torch_failed: `PyTorch failed in ${call.name}: ${error.message}`,
    };
    call.reject(new VerkError(error.code, messages[error.code] ?? error.message));
  }

  private explain(cause: string): VerkError {
    const during = [...this.waiting.values()].at(0)?.name ?? this.lastAnswered ?? 'start';
    if (cause === 'SIGKILL') {
      const advice = `If the machine ran out of memory, ${MEMORY_ADVICE[during] ?? FOR_WEIGHTS}`;
      return new VerkError(TRAINER_LOST, `the PyTorch process was killed. ${advice}`);
    }
    const said = this.log.trim() && `:\n${lastLines(this.log, 8)}`;
    if (this.lastAnswered) return new VerkError(TRAINER_LOST, `the PyTorch process ended with ${cause}${said}`);
    return new VerkError('no_torch', `PyTorch does not start in ${this.python} (${cause})${said}\n${SETUP_ADVICE}`);
  }

  private fail(failure: VerkError): void {
    this.failure ??= failure;
    for (const { reject } of this.waiting.values()) reject(this.failure);
    this.waiting.clear();
  }
}
