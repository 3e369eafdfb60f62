// One view for every task. Attempts are kept as they were typed, and graded again whenever the problem is edited.
import type { ShownAttempt } from '../../../../shared/conversation.js';
import { ApiError, type Call } from '../api.js';
import { byId, card, type Child, h } from '../dom.js';
import { Panel } from '../panel.js';
import { AttemptBox } from '../play/attempt-box.js';
import { wholeNumberIn } from '../play/fields.js';
import { type Game, graded, modelsGame, openingOf, ungraded } from '../play/game.js';
import type { Desk, Draft } from '../play/memory.js';
import { isOver, renderGame } from '../play/render-game.js';
import { Setup } from '../play/setup.js';
import { renderConversation, renderNode } from '../render/conversation.js';
import { errorCard } from '../verdict.js';

const maxAttempts = (): number => wholeNumberIn('play-attempts', 'The number of attempts, K,', 1);
const keyOf = ({ problem, served }: Game): string => JSON.stringify([problem, served?.prompts]);

export class PlayView {
  /** The attempt that waits for its verdict. */
  private sending?: Draft;
  /** Each is of the game whose key it has. */
  private readonly verdicts = new WeakMap<Draft, { key: string; attempt: ShownAttempt }>();
  private readonly modelsCards = new WeakMap<Desk, { key: string; shown: Child }>();
  private readonly box = new AttemptBox(() => this.draftChanged());
  private hasMoves = false;
  private readonly setup: Setup = new Setup({
    onTask: (environment) => {
      this.hasMoves = environment.keys !== undefined;
      this.box.suit(environment, this.setup.desk);
      if (this.sending && !this.box.holds(this.sending)) this.sending = undefined;
      this.showModelsCard();
    },
    onProblem: () => this.startAgain(),
  });
  private readonly panel = new Panel('play-result', (call) => this.play(call), { kept: () => this.ungradedCard() });
  private readonly preview = new Panel('play-preview', (call) => this.picture(call), { showsCurl: false });
  private readonly model = new Panel('play-model-result', (call) => this.letModelTry(call), {
    kept: () => [this.modelsCards.get(this.setup.desk)?.shown ?? ''],
  });

  constructor() {
    byId('play-task').addEventListener('input', () => this.dropWaits());
    for (const id of ['play-task', 'play-problem', 'play-attempts']) {
      byId(id).addEventListener('input', () => this.panel.run());
    }
    byId('play-generator').addEventListener('submit', () => {
      this.dropWaits();
      this.setup.wantsNewProblem = true;
      void this.panel.runAndReveal();
    });
    byId('play-again').addEventListener('click', () => {
      this.dropWaits();
      this.startAgain();
      void this.panel.runAndReveal();
    });
    byId('play-model').addEventListener('click', () => this.model.ask());
    byId('play-form').addEventListener('submit', () => {
      if (this.sending) return;
      this.sending = this.box.take();
      if (this.sending) void this.panel.runAndReveal();
    });
  }

  refresh(): Promise<void> {
    this.setup.isStale = true;
    return this.panel.run();
  }

  private startAgain(): void {
    this.setup.desk.attempts = [];
    this.box.isSpent = false;
    this.modelsCards.delete(this.setup.desk);
    this.showModelsCard();
  }

  private dropWaits(): void {
    this.sending = undefined;
    this.model.clear();
  }

  /** A try that is under way goes on, since it may be what had the task read or the problem generated. */
  private showModelsCard(): void {
    byId('play-model-stale').hidden = true;
    if (!this.model.isAwaited) this.model.clear();
  }

  private draftChanged(): void {
    this.setup.desk.draft = this.box.draft;
    if (this.hasMoves) void this.preview.run();
    else this.preview.clear();
  }

  private ungradedCard(): Child[] {
    const attempts = this.setup.desk.attempts.map(ungraded);
    return attempts.length > 0 ? [card(h('h3', {}, 'You, not graded for now'), renderConversation({ attempts }))] : [];
  }

  private async picture(call: Call): Promise<Child[]> {
    const { picture } = await graded(call, await this.setup.game(call), ungraded(this.box.draft, 0), []);
    return [renderNode(picture)];
  }

  private async letModelTry(call: Call): Promise<Child[]> {
    const game = await this.setup.game(call);
    const played = { ...(await modelsGame(call, game, maxAttempts())), history: this.setup.serving?.history };
    const shown = renderGame('The model', game.environment, played, played.attempts.length);
    this.modelsCards.set(this.setup.desk, { key: keyOf(game), shown });
    this.markModelsCard(await this.setup.game(call).catch(() => game));
    return [shown];
  }

  private markModelsCard(game: Game): void {
    const { key = keyOf(game) } = this.modelsCards.get(this.setup.desk) ?? {};
    byId('play-model-stale').hidden = key === keyOf(game);
  }

  private async gradeAll(call: Call, game: Game, drafts: Draft[]): Promise<ShownAttempt[]> {
    const key = keyOf(game);
    const attempts: ShownAttempt[] = [];
    for (const [index, draft] of drafts.entries()) {
      const known = this.verdicts.get(draft);
      const attempt = known?.key === key ? known.attempt : await graded(call, game, ungraded(draft, index), attempts);
      this.verdicts.set(draft, { key, attempt });
      attempts.push(attempt);
    }
    return attempts;
  }

  private async play(call: Call): Promise<Child[]> {
    try {
      const shown = await this.gradeAndRender(call);
      this.sending = undefined;
      return shown;
    } catch (error) {
      // A run that a newer one has replaced leaves its attempt to that one.
      if (error instanceof ApiError) this.sending = undefined;
      throw error;
    }
  }

  private async gradeAndRender(call: Call): Promise<Child[]> {
    const game = await this.setup.game(call);
    this.markModelsCard(game);
    if (Object.keys(game.problem).length === 1)
      return [card(h('p', {}, 'This task generates no problems. Paste one of yours, as JSON.'))];
    const most = maxAttempts();
    const { desk } = this.setup;
    const prompt = await openingOf(call, game);
    this.box.offer(prompt.tools);
    let attempts = await this.gradeAll(call, game, desk.attempts);
    let failure: Child = '';
    const { sending } = this;
    try {
      if (sending) {
        // After the end, another attempt begins the problem anew.
        const drafts = [...(isOver(attempts, most) ? [] : desk.attempts), sending];
        attempts = await this.gradeAll(call, game, drafts);
        desk.attempts = drafts;
        this.box.afterAttempt(sending);
      }
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      failure = errorCard(error);
    }
    this.draftChanged();
    return [renderGame('You', game.environment, { ...prompt, attempts }, most), failure];
  }
}
