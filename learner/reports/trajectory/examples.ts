import type { SampleTrajectory } from '../../runs/store/samples.js';
import { type Content, markup } from '../markup.js';
import { folded, note } from '../page.js';
import { isCorrected, isSolved } from './pick.js';
import { trajectoryView, type ViewSettings } from './view.js';

const EXAMPLES_OF_A_KIND = 5;
const TITLE_CHARACTERS = 100;

const KINDS: Record<string, (sample: SampleTrajectory) => boolean> = {
  'Solved after feedback': isCorrected,
  'Never solved': (sample) => !isSolved(sample),
  'Solved at once': (sample) => isSolved(sample) && !isCorrected(sample),
};

/** An example knows its problem's number and, if that came from a file, its row and its place there. */
export type Example = SampleTrajectory & { index: number; row?: object; place?: string };

export interface Examples {
  heading: string;
  shown: Example[];
}

export function pickExamples(graded: Example[]): Examples[] {
  return Object.entries(KINDS).map(([name, fits]) => {
    const ofKind = graded.filter(fits);
    return { heading: `${name}: ${ofKind.length} of ${graded.length}`, shown: ofKind.slice(0, EXAMPLES_OF_A_KIND) };
  });
}

function titleOf({ index, place, problem, messages }: Example): string {
  const { env, question, ...fields } = problem;
  const asked = typeof question === 'string' ? question : (messages?.at(-1)?.content ?? JSON.stringify(fields));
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
