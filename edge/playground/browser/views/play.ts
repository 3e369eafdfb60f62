// One view for every task. All that it knows of a task comes from /v1/environments and /v1/serving.
import type { ShownAttempt } from '../../../../shared/conversation.js';
import type { EnvironmentsReply, ListedEnvironment, ServingReply } from '../../../../shared/schemas/environments.js';
import type { ProblemsReply } from '../../../../shared/schemas/problems.js';
import { ApiError, type Call } from '../api.js';
import { byId, card, h, numberIn, textIn } from '../dom.js';
import { renderNode } from '../render/conversation.js';
import { Panel } from '../panel.js';
import { AttemptBox } from '../play/attempt-box.js';
import { renderGame, isOver } from '../play/render-game.js';
import { renderFields, parsedJson, type Values } from '../play/fields.js';
import { type Game, graded, modelsAttempts, openingOf, pictureOf } from '../play/game.js';
import { recall, remember, type Remembered } from '../play/memory.js';
import { errorCard } from '../verdict.js';

export class PlayView {
  private environments: ListedEnvironment[] = [];
  private serving?: ServingReply;
  private readOptions = (): Values => ({});
  private readProblem = (): Values => ({});
  private attempts: ShownAttempt[] = [];
  /** What the next run of the panel has to do before it renders. */
  private pending: { generate?: boolean; attempt?: string } = {};
  private readonly box = new AttemptBox(() => this.draftChanged());
  private readonly panel = new Panel('play-result', (call) => this.play(call));
  private readonly preview = new Panel(
    'play-preview',
    async (call) => [renderNode(await pictureOf(call, this.game(), this.box.input.value))],
    { showsCurl: false },
  );
  private readonly model = new Panel('play-model-result', async (call) => {
    const game = this.game();
    const maxAttempts = numberIn('play-attempts');
    const conversation = {
      opening: await openingOf(call, game),
      attempts: await modelsAttempts(call, game, maxAttempts),
    };
    return [
      renderGame(
        'The model',
        game.environment,
        { ...conversation, history: this.serving?.history },
        conversation.attempts.length,
      ),
    ];
  });

  constructor() {
    byId('play-task').addEventListener('input', () => this.start(this.choose({})));
    byId('play-generator').addEventListener('submit', () => this.start({ generate: true }));
    byId('play-problem').addEventListener('input', () => this.start());
    byId('play-attempts').addEventListener('input', () => this.panel.run());
    byId('play-again').addEventListener('click', () => this.start());
    byId('play-model').addEventListener('click', () => this.model.run('Waiting for the model…'));
    byId('play-form').addEventListener('submit', () => {
      this.pending = { attempt: this.box.input.value };
      void this.panel.run();
    });
  }

  refresh(): Promise<void> {
    return this.panel.run();
  }

  private get chosen(): Omit<Game, 'problem'> {
    const served = this.serving?.tasks.find(({ name }) => name === textIn('play-task'));
    const env = served?.env ?? textIn('play-task');
    return { environment: this.environments.find(({ name }) => name === env) ?? this.environments[0], served };
  }

  private game(): Game {
    const { environment, served } = this.chosen;
    const pasted = textIn('play-paste').trim();
    if (pasted) {
      const problem = parsedJson(pasted, 'The pasted problem');
      if (typeof problem !== 'object' || !problem || Array.isArray(problem))
        throw new ApiError({ code: 'broken_problem', message: 'a problem is a JSON object' });
      this.showProblem({ ...problem, env: environment.name });
    }
    const fields = Object.entries(this.readProblem()).filter(([, value]) => value !== undefined);
    return {
      environment,
      served,
      problem: { ...served?.problem, ...Object.fromEntries(fields), env: environment.name },
    };
  }

  private showProblem(problem: Values): void {
    byId('play-paste').value = '';
    this.readProblem = renderFields(byId('play-fields'), this.chosen.environment.problem, problem);
  }

  /** The operator's own tasks come first, and the attached run's before those. */
  private async load(call: Call): Promise<void> {
    const { environments } = await call<EnvironmentsReply>('/v1/environments');
    // This route always needs a key, even where the verifiers are open to all.
    this.serving = await call<ServingReply>('/v1/serving').catch((error: unknown) =>
      error instanceof ApiError ? undefined : Promise.reject(error),
    );
    const known = (this.serving?.tasks ?? []).filter(({ env }) => environments.some(({ name }) => name === env));
    const inOrder = environments.toSorted(
      (a, b) =>
        Number(b.isOwn) - Number(a.isOwn) ||
        Number(b.chat) - Number(a.chat) ||
        Number(b.generates) - Number(a.generates),
    );
    const names = [...new Set([...known, ...inOrder].map(({ name }) => name))];
    byId('play-task').replaceChildren(...names.map((name) => h('option', { value: name }, name)));
    this.environments = environments;
    const before = recall();
    const isSame = names.includes(before.task ?? '');
    if (isSame) byId('play-task').value = before.task ?? '';
    byId('play-attempts').value = String(this.serving?.maxAttempts ?? 3);
    this.pending = this.choose(isSame ? before : {});
  }

  /** Sets the form to the chosen task. */
  private choose({ options, problem, draft }: Remembered): typeof this.pending {
    const { environment, served } = this.chosen;
    const { generates, example } = environment;
    byId('play-generator').hidden = !generates;
    byId<HTMLDetailsElement>('play-problem').open = !generates;
    byId('play-trained').hidden = !served;
    this.readOptions = renderFields(byId('play-options'), environment.options, options ?? served?.options ?? {});
    this.showProblem(problem ?? example ?? {});
    this.box.suit(environment);
    if (draft !== undefined) this.box.input.value = draft;
    remember({ task: textIn('play-task'), options, problem, draft });
    return { generate: generates && !problem };
  }

  private start(pending: typeof this.pending = {}): void {
    [this.attempts, this.pending] = [[], pending];
    this.model.clear();
    void this.panel.run();
  }

  private async generate(call: Call): Promise<void> {
    const options = this.readOptions();
    const request = { ...options, env: this.chosen.environment.name, split: 'all', seed: numberIn('play-seed') };
    this.showProblem((await call<ProblemsReply>('/v1/problems', request)).problems[0]);
    // So that the button gives another problem the next time.
    byId('play-seed').stepUp();
    this.box.afterAttempt();
    remember({ options });
  }

  private draftChanged(): void {
    remember({ draft: this.box.input.value });
    if (this.chosen.environment?.keys) void this.preview.run();
    else this.preview.clear();
  }

  private async play(call: Call): Promise<(Node | string)[]> {
    if (this.environments.length === 0) await this.load(call);
    if (this.pending.generate) await this.generate(call);
    const { attempt } = this.pending;
    const game = this.game();
    const maxAttempts = numberIn('play-attempts');
    this.pending = {};
    remember({ problem: game.problem });
    if (Object.keys(game.problem).length === 1)
      return [card(h('p', {}, 'This task generates no problems. Paste one of yours, as JSON.'))];
    const opening = await openingOf(call, game);
    const notices: HTMLElement[] = [];
    if (attempt !== undefined) {
      // After the end, another attempt begins the problem anew.
      const before = isOver(this.attempts, maxAttempts) ? [] : this.attempts;
      try {
        const result = await graded(call, game, attempt);
        this.attempts = [...before, result];
        if (result.warning) notices.push(card(h('p', {}, `Warning: ${result.warning}`)));
        this.box.afterAttempt();
      } catch (error) {
        if (!(error instanceof ApiError)) throw error;
        notices.push(errorCard(error));
      }
    }
    this.draftChanged();
    return [renderGame('You', game.environment, { opening, attempts: this.attempts }, maxAttempts), ...notices];
  }
}
