import type { Problem } from '../../../../shared/environments/environment.js';
import type { ProblemsReply } from '../../../../shared/schemas/problems.js';
import type { RolloutsReply } from '../../../../shared/schemas/rollouts.js';
import { ApiError, type Call } from '../api.js';
import { byId, card, type Child, h, numberIn, textIn } from '../dom.js';
import { drawTrajectory, drawTurn } from '../draw/trajectory.js';
import { Panel } from '../panel.js';
import { errorCard } from '../verdict.js';

/** By environment. A range that is given leaves nothing to hold out. */
const GENERATOR_OPTIONS: Record<string, () => object> = {
  markov: () => ({
    hubs: numberIn('policy-hubs'),
    statesPerHub: numberIn('policy-states'),
    trap: byId('policy-trap').checked,
  }),
  maze: () => ({ size: numberIn('policy-size') }),
  guess: () => ({ split: 'all', numbers: numberIn('policy-numbers'), lowest: numberIn('policy-lowest-number') }),
  mastermind: () => ({
    split: 'all',
    pegs: numberIn('policy-pegs'),
    colours: numberIn('policy-colours'),
    lowest: numberIn('policy-lowest-colour'),
  }),
};

async function chosenProblem(call: Call, seed: number): Promise<Problem> {
  const env = textIn('policy-env');
  if (env === 'math') return { env, question: textIn('policy-question'), answer: textIn('policy-answer') };
  const options = GENERATOR_OPTIONS[env]();
  return (await call<ProblemsReply>('/v1/problems', { env, split: 'test', seed, ...options })).problems[0];
}

function adviceFor({ code, status }: ApiError): Child[] {
  if (code === 'not_configured') {
    return [
      h('p', {}, 'To attach a learner on your own machine, serve a run folder, then run the command that it prints:'),
      h('pre', {}, 'verk sampler DIR'),
    ];
  }
  if (code === 'wrong_policy') {
    return [h('p', {}, 'The learner plays another environment. Choose the one, and the size, that it was trained on.')];
  }
  return status === 502 || status === 504 ? [h('p', {}, 'Check that the learner is still running.')] : [];
}

function drawRollouts({ groups: [{ prompt, trajectories }], policyVersion }: RolloutsReply): Child[] {
  const graded = trajectories.filter(({ error }) => !error);
  const solved = graded.filter(({ attempts }) => attempts.at(-1)?.correct);
  const retried = solved.filter(({ attempts }) => attempts.length > 1);
  const tally = `Policy version ${policyVersion} solved ${solved.length} of ${graded.length}, ${retried.length} after feedback`;
  return [
    graded.length > 0 ? card(h('h3', {}, tally), drawTurn('Prompt', prompt)) : '',
    ...trajectories.map((trajectory, index) => drawTrajectory(trajectory, index)),
  ];
}

export function policyView(): void {
  const form = byId<HTMLFormElement>('policy-form');
  const panel = new Panel('policy-result', async (call) => {
    const settings = {
      maxAttempts: numberIn('policy-attempts'),
      groupSize: numberIn('policy-group'),
      sampling: { temperature: numberIn('policy-temperature') },
      seed: numberIn('policy-seed'),
    };
    const problem = await chosenProblem(call, settings.seed);
    try {
      return drawRollouts(
        await call<RolloutsReply>('/v1/rollouts', { problems: [problem], ...settings, pictures: true }),
      );
    } catch (error) {
      if (error instanceof ApiError) return [errorCard(error, ...adviceFor(error))];
      throw error;
    }
  });

  function showOptions(): void {
    panel.clear();
    for (const options of form.querySelectorAll('fieldset')) {
      // Disabled too, or a hidden field could fail the form's validation.
      options.hidden = options.dataset.env !== textIn('policy-env');
      options.disabled = options.hidden;
    }
  }

  form.addEventListener('submit', () => panel.run('Waiting for the policy…'));
  byId('policy-env').addEventListener('input', showOptions);
  byId('policy-next').addEventListener('click', () => {
    byId('policy-seed').stepUp();
    form.requestSubmit();
  });
  showOptions();
}
