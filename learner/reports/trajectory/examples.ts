import type { SampleTrajectory } from '../../runs/store/samples.js';
import { type Content, markup } from '../markup.js';
import { folded, note } from '../page.js';
import { isAccepted, isCorrected, isSolved, lacksAnswer } from './pick.js';
import { trajectoryView, type ViewSettings } from './view.js';

const EXAMPLES_OF_A_KIND = 5;
const TITLE_CHARACTERS = 100;

type Kinds = Record<string, (sample: SampleTrajectory) => boolean>;

const KINDS: Kinds = {
  'Solved after feedback': isCorrected,
  'Never solved': (sample) => !isSolved(sample),
  'Solved at once': (sample) => isSolved(sample) && !isCorrected(sample),
};

const KINDS_WITHOUT_ANSWER: Kinds = {
  'Without an answer, accepted after feedback': (sample) => isAccepted(sample) && sample.attempts.length > 1,
  'Without an answer, never accepted': (sample) => !isAccepted(sample),
  'Without an answer, accepted at once': (sample) => isAccepted(sample) && sample.attempts.length === 1,
};

/** An example knows its problem's number and, if that came from a file, its row and its place there. */
export type Example = SampleTrajectory & { index: number; row?: object; place?: string };

export interface Examples {
  heading: string;
  shown: Example[];
}

function sorted(graded: Example[], kinds: Kinds): Examples[] {
  return Object.entries(kinds).map(([name, fits]) => {
    const ofKind = graded.filter(fits);
    return { heading: `${name}: ${ofKind.length} of ${graded.length}`, shown: ofKind.slice(0, EXAMPLES_OF_A_KIND) };
  });
}

export function pickExamples(graded: Example[]): Examples[] {
  const without = graded.filter(lacksAnswer);
  if (without.length === 0) return sorted(graded, KINDS);
  const others = graded.filter((sample) => !lacksAnswer(sample));
  return [...(others.length > 0 ? sorted(others, KINDS) : []), ...sorted(without, KINDS_WITHOUT_ANSWER)];
}

function titleOf({ index, place, problem, messages }: Example): string {
  const { env, question, ...fields } = problem;
  const asked =
    typeof question === 'string'
      ? question
      : (messages?.findLast(({ role }) => role === 'user')?.content ?? JSON.stringify(fields));
  const characters = [...asked.replace(/\s+/g, ' ').trim()];
  return `Problem ${index + 1}${place ? ` (${place})` : ''}: ${characters.slice(0, TITLE_CHARACTERS).join('')}${characters.length > TITLE_CHARACTERS ? '…' : ''}`;
}

export function examplesView(examples: Examples[], settings: ViewSettings): Content {
  return [
    note(`The first ${EXAMPLES_OF_A_KIND} of each kind; trajectories.jsonl has all.`),
    examples.map(({ heading, shown }) => [
      markup`<h3>${heading}</h3>`,
      shown.map((example) => folded(titleOf(example), trajectoryView(example, settings))),
    ]),
  ];
}
