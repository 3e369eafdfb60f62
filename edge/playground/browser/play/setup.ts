// The form that chooses a task and a problem. All that it knows of a task comes from /v1/environments and /v1/serving.
import type { EnvironmentsReply, ListedEnvironment, ServingReply } from '../../../../shared/schemas/environments.js';
import type { ProblemsReply } from '../../../../shared/schemas/problems.js';
import { ApiError, type Call } from '../api.js';
import { byId, h, textIn } from '../dom.js';
import { parsedJson, renderFields, type Values, wholeNumberIn } from './fields.js';
import type { Game } from './game.js';
import { type Desk, deskOf, memory } from './memory.js';

const byUse = (a: ListedEnvironment, b: ListedEnvironment): number =>
  Number(b.isOwn) - Number(a.isOwn) || Number(b.chat) - Number(a.chat) || Number(b.generates) - Number(a.generates);

export class Setup {
  serving?: ServingReply;
  /** Whether the Worker is to be asked again what it has, as after a change of key. */
  isStale = true;
  wantsNewProblem = false;
  private environments: ListedEnvironment[] = [];
  /** What the person has set since the page opened, which a run that is read later leaves alone. */
  private readonly isSet = { task: false, attempts: false };
  private readOptions = (): Values => ({});
  private readProblem = (): Values => ({});

  /** `onTask` is called when the form has been set to a task, and `onProblem` when a new problem has replaced the old. */
  constructor(private readonly listeners: { onTask(environment: ListedEnvironment): void; onProblem(): void }) {
    byId('play-task').addEventListener('input', () => {
      this.isSet.task = true;
      this.showTask();
    });
    byId('play-attempts').addEventListener('input', () => {
      this.isSet.attempts = true;
    });
    byId('play-problem').addEventListener('input', () => {
      this.wantsNewProblem = false;
      Object.assign(this.desk, { paste: textIn('play-paste'), madeWith: undefined });
    });
  }

  /** Before the tasks are known, it is that of a task without a name. */
  get desk(): Desk {
    return deskOf(textIn('play-task'));
  }

  /** The problem as the form now has it. It first reads the tasks and generates a problem, if those are due. */
  async game(call: Call): Promise<Game> {
    if (this.isStale) await this.load(call);
    const { environment, served } = this.chosen;
    const { desk } = this;
    if (this.wantsNewProblem) await this.generate(call);
    else if (desk.paste.trim()) this.paste();
    return { environment, served, problem: { ...served?.problem, ...this.readProblem(), env: environment.name } };
  }

  private get chosen(): Omit<Game, 'problem'> {
    const served = this.serving?.tasks.find(({ name }) => name === textIn('play-task'));
    const env = served?.env ?? textIn('play-task');
    return { environment: this.environments.find(({ name }) => name === env) ?? this.environments[0], served };
  }

  private async load(call: Call): Promise<void> {
    const { environments } = await call<EnvironmentsReply>('/v1/environments');
    byId('play-locked').hidden = true;
    // This route always needs a key, even where the verifiers are open to all.
    const serving = await call<ServingReply>('/v1/serving').catch((error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
      byId('play-locked').hidden = error.code !== 'unauthorized' || this.serving !== undefined;
      return this.serving;
    });
    const isSame = JSON.stringify([environments, serving]) === JSON.stringify([this.environments, this.serving]);
    Object.assign(this, { environments, serving, isStale: false });
    if (isSame) return;

    // The attached run's tasks come first, and then the operator's own.
    const known = (serving?.tasks ?? []).filter(({ env }) => environments.some(({ name }) => name === env));
    const names = [...new Set([...known, ...environments.toSorted(byUse)].map(({ name }) => name))];
    const isNewRun = known.length > 0 && memory.run !== JSON.stringify(known);
    const remembered = isNewRun && !this.isSet.task ? undefined : names.find((name) => name === memory.task);
    if (serving) memory.run = JSON.stringify(known);
    if (!this.isSet.attempts) byId('play-attempts').value = String(serving?.maxAttempts ?? 3);
    for (const { name, options } of known) followRun(deskOf(name), options);

    const { paste, draft } = textIn('play-task') ? ({} as Partial<Desk>) : this.desk;
    byId('play-task').replaceChildren(...names.map((name) => h('option', { value: name }, name)));
    byId('play-task').value = remembered ?? names[0];
    // What was typed before the tasks were known goes to the one that opens.
    Object.assign(this.desk, paste && { paste }, draft?.text && { draft });
    memory.desks.delete('');
    this.showTask();
  }

  private showTask(): void {
    const { environment, served } = this.chosen;
    const { generates, rules = '' } = environment;
    const { desk } = this;
    memory.task = textIn('play-task');
    byId('play-generator').hidden = !generates;
    byId<HTMLDetailsElement>('play-problem').open = !generates || desk.paste !== '';
    byId('play-trained').hidden = !served;
    Object.assign(byId('play-rules'), { textContent: rules, hidden: !rules });
    this.readOptions = renderFields(byId('play-options'), environment.options, served?.options ?? {}, desk.options);
    this.wantsNewProblem = generates && !desk.problem && !desk.paste && Object.keys(desk.fields).length === 0;
    this.showProblem();
    this.listeners.onTask(environment);
  }

  private showProblem(): void {
    const { environment } = this.chosen;
    const { problem = environment.example ?? {}, fields, paste } = this.desk;
    byId('play-paste').value = paste;
    this.readProblem = renderFields(byId('play-fields'), environment.problem, problem, fields);
  }

  private replaceProblem(problem: Values, madeWith?: string): void {
    Object.assign(this.desk, { problem, madeWith, fields: {}, paste: '', attempts: [] });
    this.wantsNewProblem = false;
    this.showProblem();
    this.listeners.onProblem();
  }

  private paste(): void {
    const problem = parsedJson(this.desk.paste, 'The pasted problem');
    if (typeof problem !== 'object' || !problem || Array.isArray(problem))
      throw new ApiError({ code: 'broken_problem', message: 'a problem is a JSON object' });
    this.replaceProblem(problem as Values);
  }

  private async generate(call: Call): Promise<void> {
    const { environment, served } = this.chosen;
    const seed = wholeNumberIn('play-seed', 'The seed', 0);
    const madeWith = optionsKey(served?.options, this.desk.options);
    const request = { ...this.readOptions(), env: environment.name, split: 'all', seed };
    const { problems } = await call<ProblemsReply>('/v1/problems', request);
    if (!this.wantsNewProblem) return;
    this.replaceProblem(problems[0], madeWith);
    // So that the button gives another problem the next time.
    byId('play-seed').value = String(seed + 1);
  }
}

const optionsKey = (options: Values = {}, edits: Desk['options'] = {}): string =>
  JSON.stringify({ ...options, ...edits });

/** A run's options take the place of remembered ones, and of a problem that other options generated. */
function followRun(desk: Desk, options: Values | undefined): void {
  desk.options = {};
  if (desk.madeWith === undefined || desk.madeWith === optionsKey(options)) return;
  Object.assign(desk, { problem: undefined, madeWith: undefined, attempts: [] });
}
