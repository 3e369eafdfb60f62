// Servers scale losses in their own ways and drop settings in silence, so a run first tries this one on a spare adapter.
import { range } from '../../../shared/arrays.js';
import { VerkError } from '../../../shared/errors.js';
import { mean } from '../../../shared/statistics.js';
import type { AdamWSettings } from '../trainer.js';
import type { TinkerEngine } from './engine.js';
import type { LossScale } from './loss-scale.js';
import type { PassRow } from './messages.js';
import type { TinkerModel } from './model.js';

export interface ServerHabits {
  scale: LossScale;
  ignoresRepeats: boolean;
  clips: boolean;
  takesBetas: boolean;
}

/** Rows are up to four times this long, which is one shape to a server that compiles for each. */
const LENGTH = 7;
const GAP_SAMPLES = 4;
const PLAIN = { temperature: 1, topK: 0, topP: 1 };
/** With these betas a step depends on its own gradient alone. */
const STEP: AdamWSettings = { learningRate: 1e-3, betas: [0, 0], weightDecay: 0, maxGradientNorm: false };

/** Moves one token's log-prob about, and watches what happens to it. */
export class Probe {
  private logProb = 0;

  constructor(
    private readonly model: TinkerModel,
    private readonly text: readonly number[],
  ) {}

  async habits(): Promise<ServerHabits> {
    const ignoresRepeats = await this.model.testRepeats({ tokens: this.row(1, 0).tokens });
    this.model.ignoresRepeats = ignoresRepeats;
    await this.change();
    const scale = await this.scaleByNorms();
    // Summed, the long row wins and the token falls. Averaged by row, the short one wins and it rises.
    await this.step([[this.row(1, 1), this.row(4, -2)]]);
    const usual = await this.change();
    const hasMoved = async (): Promise<boolean> => Math.abs(await this.change()) > Math.abs(usual) / 10;
    await this.step([[this.row(1, 0)]]);
    const takesBetas = !(await hasMoved());
    await this.step([[this.row(1, -1)]], { maxGradientNorm: 1e-12 });
    const clips = !(await hasMoved());
    // Without norms only the direction can be seen, and the one server known to average by row also averages the rows.
    const guessed: LossScale =
      usual > 0 ? { byRowLength: true, mean: { of: 'rows', over: 'step' } } : { byRowLength: false };
    return { scale: scale ?? guessed, ignoresRepeats, clips, takesBetas };
  }

  /** The mean distance between the log-probs of the server's sampler and of its training pass, on a few samples. */
  async samplerGap(engine: TinkerEngine): Promise<number> {
    await engine.publish();
    const requests = range(GAP_SAMPLES).map((seed) => ({
      context: this.text,
      seed,
      stopTokens: [],
      maxTokens: LENGTH,
    }));
    const samples = await engine.sample(requests, PLAIN).finally(() => engine.close());
    const scores = await this.model.score(samples.map(({ tokens }) => ({ tokens: [...this.text, ...tokens] })));
    const gaps = samples.flatMap(({ logProbs = [] }, row) =>
      logProbs.map((logProb, at) => Math.abs(logProb - scores[row][this.text.length - 1 + at])),
    );
    return mean(gaps) ?? 0;
  }

  /** SkyRL's JAX backend samples from the adapter that it trains, so an older sampler puts the older weights back. */
  async keepsSamplersApart(engine: TinkerEngine): Promise<boolean> {
    await engine.publish();
    await this.step([[this.row(1, -1)]]);
    const stepped = await this.change();
    await engine.sample([{ context: this.text, seed: 0, stopTokens: [], maxTokens: 1 }], PLAIN);
    await engine.close();
    return Math.abs(await this.change()) <= Math.abs(stepped) / 10;
  }

  /** A row of `times` the least length, in which one and the same token has an advantage. */
  private row(times: number, advantage: number): PassRow {
    const places = range(times * LENGTH);
    const only = (value: number): number[] => places.map((at) => (at === LENGTH - 1 ? value : 0));
    // Backwards, so that the model finds the token unlikely and its gradient is not tiny.
    const tokens = range(places.length + 1).map((at) => this.text[this.text.length - 1 - (at % this.text.length)]);
    return { tokens, loss: { logProbs: only(this.logProb), advantages: only(advantage) } };
  }

  /** How far the token's log-prob has moved since it was last read. */
  private async change(): Promise<number> {
    const before = this.logProb;
    this.logProb = (await this.model.score([{ tokens: this.row(1, 0).tokens }]))[0][LENGTH - 1];
    return this.logProb - before;
  }

  private async step(calls: PassRow[][], settings: Partial<AdamWSettings> = {}): Promise<number | null> {
    for (const rows of calls) await this.model.backward(rows);
    return this.model.optimStep({ ...STEP, ...settings });
  }

  /** The same gradient is sent in four ways, of which a sum makes no difference. Undefined if no norm is reported. */
  private async scaleByNorms(): Promise<LossScale | undefined> {
    const one = this.row(1, 1);
    const long = this.row(2, 1);
    const empty = this.row(2, 0);
    const plain = await this.step([[one]], { learningRate: 0 });
    if (!plain) return undefined;
    const divisors: number[] = [];
    for (const calls of [[[long]], [[one, empty]], [[one], [empty]]]) {
      divisors.push(plain / ((await this.step(calls, { learningRate: 0 })) ?? NaN));
    }
    const [longer, together, apart] = divisors.map((each) =>
      Math.abs(each - Math.round(each)) < 0.2 ? Math.round(each) : NaN,
    );
    const isKnown =
      [1, 2, 3].includes(together) && [1, together].includes(apart) && (longer === 2 || (longer === 1 && together < 3));
    if (!isKnown) {
      const seen = divisors.map((each) => each.toFixed(2)).join(', ');
      throw new VerkError(
        'trainer_failed',
        `the Tinker server scales its loss in a way that verk cannot undo (a longer row, a second row and a second call divide the gradient by ${seen})`,
      );
    }
    const taken = { of: together === 2 ? 'rows' : 'tokens', over: apart > 1 ? 'step' : 'call' } as const;
    return { byRowLength: longer === 2 && together < 3, mean: together > 1 ? taken : undefined };
  }
}
