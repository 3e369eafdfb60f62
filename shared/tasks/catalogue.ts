import type { AsyncEnvironment, Environment, Problem } from '../environments/environment.js';
import { environments, findNamed } from '../environments/registry.js';
import { fileNameOf } from '../environments/task.js';
import { emptyAttempt, parseWith } from '../environments/verify.js';
import type { ChatMessage } from '../schemas/generate.js';
import { Pacer } from './pacer.js';
import type { TaskRunner } from './runner.js';

export interface WorkerEnvironment extends AsyncEnvironment {
  /** The name of the file that it comes from, which a problem's `env` may give too. */
  file?: string;
  /** Present if it is a task: a few functions, and no whole environment. */
  task?: TaskRunner;
}

/** A checked problem, with the environment that it belongs to. */
export interface ProblemInstance {
  environment: WorkerEnvironment;
  problem: Problem;
  /** The problem in words, if the environment has any and they were asked for. */
  statement?: string | ChatMessage[];
  warning?: string;
}

function paced(environment: Environment, pacer: Pacer): WorkerEnvironment {
  const isRunaway = (result?: { reason?: string }): boolean => result?.reason?.startsWith('out_of_') === true;
  return {
    ...environment,
    verify: (problem, response) => pacer.take(() => environment.verify(problem, response), isRunaway),
    liveCheck: (problem, response) => pacer.take(() => environment.liveCheck?.(problem, response), isRunaway),
  };
}

/** The environments of one request. The operator's own hide built-in ones of the same name. */
export class Catalogue {
  readonly all: readonly WorkerEnvironment[];

  constructor(
    private readonly own: readonly WorkerEnvironment[] = [],
    readonly pacer = new Pacer(),
  ) {
    const builtIn = environments.filter(({ name }) => !own.some((other) => other.name === name));
    this.all = [
      ...own,
      ...builtIn.map((environment) => (environment.isSlow ? paced(environment, pacer) : environment)),
    ];
  }

  readonly named = (name: unknown): WorkerEnvironment => {
    // Where there is one task, a problem may be any JSON object.
    if (name === undefined && this.own.length === 1) return this.own[0];
    const fromFile = typeof name === 'string' && this.own.find(({ file }) => file === fileNameOf(name));
    return fromFile || findNamed(name, this.all);
  };

  /** Without the operator's environments, which may hide one that verk itself needs. */
  get builtIn(): Catalogue {
    return new Catalogue([], this.pacer);
  }

  isOwn(environment: WorkerEnvironment): boolean {
    return this.own.includes(environment);
  }

  parse(value: unknown): ProblemInstance {
    return parseWith(this.named, value);
  }

  /** Throws if the problem, as far as can be told, cannot be graded. */
  async parseGradable(value: unknown): Promise<ProblemInstance> {
    const { environment, problem } = this.parse(value);
    // The operator's own verifier may be slow, or may not expect an empty attempt.
    if (!this.isOwn(environment)) await environment.verify(problem, emptyAttempt(environment, problem));
    return { environment, problem };
  }

  /** A problem with its statement. Throws if it cannot be asked or graded. */
  async pose(value: unknown): Promise<ProblemInstance> {
    const instance = await this.parseGradable(value);
    return { ...instance, statement: await instance.environment.chat?.statement(instance.problem) };
  }
}
