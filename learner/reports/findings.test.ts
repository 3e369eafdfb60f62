import { describe, expect, it } from 'vitest';
import { loadConfig } from '../runs/config/load.js';
import { resolveConfig } from '../runs/config/settle.js';
import { retryConclusion } from './findings.js';
import { evalRow, trainRow, trapConfig } from './fixtures/runs.js';
import { stallWarning } from './training-warnings.js';

const MAZE = resolveConfig(loadConfig('maze'));

function measured(step, verAtK, passAtK) {
  const gain = verAtK - passAtK;
  return evalRow(step, verAtK, { passAtK, correctionGain: gain, correctionGainInterval: [gain - 0.02, gain + 0.02] });
}
const conclusion = (config, ...pairs) =>
  retryConclusion({ config, rows: pairs.map(([ver, pass], step) => measured(step, ver, pass)) }, pairs.length - 1);

describe('whether retries beat starting afresh', () => {
  it("is judged against the environment's ceiling, however far the policy's own pass@K has fallen", () => {
    expect(conclusion(trapConfig(), [0.98, 0.5])).toMatch(/^Retries beat .*0\.980.*ceiling.*0\.750/);
    expect(conclusion(trapConfig(), [0.76, 0.5])).toMatch(
      /^Retries do no better.*0\.500, but the blind ceiling.*0\.750/,
    );
  });

  it("is judged against the run's best pass@K where there is no ceiling", () => {
    expect(conclusion(MAZE, [0.5, 0.7], [0.7, 0.8], [0.78, 0.6])).toMatch(/^Retries do no better.*0\.800, at step 1/);
    expect(conclusion(MAZE, [0.5, 0.7], [0.7, 0.8], [0.9, 0.6])).toMatch(/^Retries beat .*0\.800, at step 1/);
    expect(conclusion(MAZE, [0.5, 0.5], [0.83, 0.8])).toMatch(/^Retries beat .*0\.830 and pass@2 is 0\.800\.$/);
  });

  it('says so when they lose, or when it cannot tell', () => {
    expect(conclusion(MAZE, [0.64, 0.73])).toMatch(/^Starting afresh beats retrying.*0\.640.*0\.730/);
    expect(conclusion(MAZE, [0.87, 0.86])).toMatch(/^Retries do no better/);
    expect(conclusion(trapConfig('maxAttempts=1'), [0.5, 0.5])).toContain('no retry');
    expect(retryConclusion({ config: MAZE, rows: [evalRow(0, 0.9)] }, 0)).toBeUndefined();
  });
});

describe('a run whose groups have no advantage', () => {
  const warning = (changes, steps = [1, 2]) =>
    stallWarning({
      config: trapConfig(),
      rows: steps.map((step) => trainRow(step, { zeroAdvantageShare: 1, ...changes })),
    });

  it.each([
    [{ verAtK: 0 }, 'warm start'],
    [{ verAtK: 0, truncatedShare: 0.9 }, 'sampling.maxTokens'],
    [{ verAtK: 1 }, 'harder problems'],
    [{ verAtK: 0.5 }, 'sampling.temperature'],
  ])('with %j is told to try %s', (changes, advice) => {
    expect(warning(changes)).toContain('100% of the first 32 groups');
    expect(warning(changes)).toContain(advice);
  });

  it('does not blame the learning rate for failing on problems that were screened as hard', () => {
    const rows = [evalRow(0, 0.9), ...[1, 2].map((step) => trainRow(step, { zeroAdvantageShare: 1, verAtK: 0.4 }))];
    const config = trapConfig();
    expect(stallWarning({ config, rows })).toContain('learningRate');
    expect(stallWarning({ config: { ...config, data: { ...config.data, screen: 9 } }, rows })).toContain('guidance');
  });

  it('is not warned on too few groups, nor if some teach', () => {
    expect(warning({}, [1])).toBeUndefined();
    expect(warning({ zeroAdvantageShare: 0.8 })).toBeUndefined();
  });
});
