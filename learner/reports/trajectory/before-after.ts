import { changeBetween, isLoss } from '../../runs/outcome/change.js';
import { readSamples } from '../../runs/store/samples.js';
import { counted } from '../format.js';
import { type Content, type Markup, markup } from '../markup.js';
import { folded, note } from '../page.js';
import { evalRows, type Run } from '../run.js';
import { isAccepted, isSolved, lacksAnswer, type Pair, pairUp, pickExample } from './pick.js';
import { trajectoryView } from './view.js';

const UNPICKED = 3;
const LOSS = 'The evaluations show that training made the model worse. This is the first pair.';
const NO_GAIN =
  'The evaluations show no clear gain or loss, so this is the first pair, and any difference in it may be chance.';

/** The first evaluation's trajectory on a problem beside the latest one's. */
export function beforeAndAfter(run: Run): Content {
  const evaluations = evalRows(run);
  const steps = evaluations.map(({ step }) => step);
  const first = steps[0];
  const last = steps[steps.length - 1];
  const [before, after] =
    steps.length > 0
      ? [first, last].map((step) => readSamples(run.folder, step).filter(({ task }) => task === run.task))
      : [[], []];
  const { pairs, alike } = pairUp(before, after);
  if (pairs.length === 0) return note('No graded trajectories are kept yet; eval.samples sets how many are.');
  if (first === last) {
    return [
      note(`The first kept trajectory of step ${first}, the only evaluation.`),
      trajectoryView(pairs[0].before, run.config),
    ];
  }

  const sideBySide = (pair: Pair): Markup =>
    markup`<div class="columns"><div><h3>Before: step ${first}</h3>${trajectoryView(pair.before, run.config)}</div><div><h3>After: step ${last}</h3>${trajectoryView(pair.after, run.config)}</div></div>`;
  const tally = (word: string, among: Pair[], counts: typeof isSolved): string => {
    const count = (side: keyof Pair): number => among.filter((pair) => counts(pair[side])).length;
    return among.length > 0 ? `${word} before: ${count('before')}. ${word} after: ${count('after')}. ` : '';
  };
  const without = pairs.filter((pair) => lacksAnswer(pair.before) || lacksAnswer(pair.after));
  const answered = pairs.filter((pair) => !without.includes(pair));
  // Two samples of one policy differ too, so a difference is put down to training only if the figures show a gain.
  const change = changeBetween(evaluations[0], evaluations[evaluations.length - 1]);
  const plain = { pair: pairs[0], how: isLoss(change) ? LOSS : NO_GAIN };
  const { pair, how } = change?.verdict === 'gain' ? pickExample(pairs) : plain;
  const unpicked = pairs.slice(0, UNPICKED);
  return [
    note(
      `The run kept ${counted(pairs.length, 'pair')} of trajectories on the same problem`,
      alike ? ', with the same hidden state if it has any. ' : ', though none with the same hidden state. ',
      tally('Solved', answered, isSolved),
      without.length > 0 && `${without.length} had no answer. ${tally('Accepted', without, isAccepted)}`,
      how,
    ),
    sideBySide(pair),
    folded('The first pairs, whatever they show', unpicked.map(sideBySide)),
  ];
}
