import { environments, findNamed } from '../environments/registry.js';
import { fileNameOf } from '../environments/task.js';
import { emptyAttempt, parseWith } from '../environments/verify.js';
import { loadChat } from './chat-task.js';
import { loadBuiltIn, type LoadedTask, type ProblemInstance } from './loaded-task.js';
import { Pacer } from './pacer.js';

/** The tasks of one request. The operator's own hide built-in ones of the same name. */
export class Catalogue {
  readonly all: readonly LoadedTask[];

  constructor(
    private readonly own: readonly LoadedTask[] = [],
    readonly pacer = new Pacer(),
  ) {
    const builtIn = environments.filter(({ name }) => !own.some((other) => other.name === name));
    this.all = [...own, ...builtIn.map((each) => (each.name === 'chat' ? loadChat(pacer) : loadBuiltIn(each, pacer)))];
  }

  readonly named = (name: unknown): LoadedTask => {
    // Where there is one task, a problem may be any JSON object.
    if (name === undefined && this.own.length === 1) return this.own[0];
    const fromFile = typeof name === 'string' && this.own.find(({ file }) => file === fileNameOf(name));
    return fromFile || findNamed(name, this.all);
  };

  /** Without the operator's tasks, which may hide one that verk itself needs. */
  get builtIn(): Catalogue {
    return new Catalogue([], this.pacer);
  }

  isOwn(task: LoadedTask): boolean {
    return this.own.includes(task);
  }

  parse(value: unknown): ProblemInstance {
    const { environment: task, problem, warning } = parseWith(this.named, value);
    return { task, problem, warning };
  }

  /** Throws if the problem, as far as can be told, cannot be graded. */
  async parseGradable(value: unknown): Promise<ProblemInstance> {
    const { task, problem } = this.parse(value);
    // The operator's own verifier may be slow, or may not expect an empty attempt.
    if (!this.isOwn(task)) await task.verify(problem, emptyAttempt(task, problem), { attempt: 1 });
    return { task, problem };
  }

  /** A problem with its statement. Throws if it cannot be asked or graded. */
  async pose(value: unknown): Promise<ProblemInstance> {
    const instance = await this.parseGradable(value);
    return { ...instance, statement: await instance.task.chat?.statement(instance.problem) };
  }

  /** The problem that holds calls to a request's `tools` and `tool_choice`, beside another task's own check. */
  offering(request: Record<string, unknown>): Promise<ProblemInstance> {
    return this.builtIn.pose({ ...request, env: 'chat', messages: [{ role: 'user', content: '' }] });
  }

  /** A caller's parser checks formats, so a served `json` problem does too, unless it says otherwise. */
  withServedDefaults(problem: Record<string, unknown>): Record<string, unknown> {
    const task = this.named(problem.env);
    return task.name === 'json' && !this.isOwn(task) ? { assertFormats: true, ...problem } : problem;
  }
}
