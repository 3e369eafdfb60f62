// `verk label`: the rows of a file, each with a teacher's accepted answer as its gold. The file is read as a stream.
import { closeSync, existsSync, mkdirSync, openSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import pLimit from 'p-limit';
import type { Problem } from '../../shared/environments/environment.js';
import { messageOf, VerkError } from '../../shared/errors.js';
import { HttpError } from '../../shared/http/request.js';
import { stringifyWithDigits } from '../../shared/json-numbers.js';
import { askableRow } from '../../shared/rows/askable.js';
import type { Row } from '../../shared/rows/row.js';
import { namingFile } from '../base/durable-files.js';
import type { Note } from '../base/note.js';
import { describePlace, TASK_READING } from '../data/entry.js';
import { interpretRows } from '../data/interpret.js';
import { hashJson } from '../runs/store/checkpoints.js';
import { Journal, journalOf, type Label } from './journal.js';
import type { Teacher } from './teacher.js';

/** This many failures of the server without an answer between them are an outage. */
const OUTAGE_FAILURES = 8;
/** Rows are written in their order, so this many times `concurrency` may wait for a slow one. */
const WINDOW = 16;
const NOTED_ROWS = 5;

export interface LabelCounts {
  /** Each row is one of these five. */
  rows: Record<'labelled' | 'hadAnswer' | 'notAccepted' | 'failed' | 'unreadable', number>;
  /** Of the teacher's answers, those that an earlier command or an equal row has paid for. */
  reused: number;
  tokens: { prompt: number; completion: number };
}

export interface LabelJob {
  data: string;
  out: string;
  concurrency: number;
  signal: AbortSignal;
  note: Note;
  progress(counts: LabelCounts): void;
}

const isSameFile = (one: string, other: string): boolean => {
  const [a, b] = [one, other].map((path) => statSync(path, { throwIfNoEntry: false }));
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev;
};

/** Refuses an `out` that this command could not write again from its journal. */
export function checkOut({ data, out }: Pick<LabelJob, 'data' | 'out'>): void {
  if (isSameFile(data, out)) throw new VerkError('bad_flag', '--out: is the file that is being read; name another');
  if (existsSync(out) && statSync(out).size > 0 && !existsSync(journalOf(out)))
    throw new VerkError(
      'file_exists',
      `${out} exists, and has no ${journalOf(out)} of an earlier \`verk label\`; choose another --out`,
    );
}

const hasAnswer = ({ answer, solution }: Problem): boolean => [answer, solution].some((gold) => (gold ?? '') !== '');

function labelledRow(row: Row, problem: Problem, { answer, teacher }: Label, { isCheck }: Teacher['task']): Row {
  if (!isCheck) return { ...row, answer, solution: answer, labelledBy: teacher };
  // A last message that was no answer to learn has been left out of the problem, and a table's padding with it.
  const asked = Array.isArray(row.messages) && { messages: problem.messages, tools: problem.tools };
  return { ...row, ...asked, answer, labelledBy: teacher };
}

class Labeller {
  readonly counts: LabelCounts = {
    rows: { labelled: 0, hadAnswer: 0, notAccepted: 0, failed: 0, unreadable: 0 },
    reused: 0,
    tokens: { prompt: 0, completion: 0 },
  };
  /** Why no more rows are asked, once that is so. */
  halt?: unknown;
  private readonly limit: ReturnType<typeof pLimit>;
  private readonly asking = new Map<string, Promise<Label | undefined>>();
  private failuresInARow = 0;

  constructor(
    private readonly teacher: Teacher,
    private readonly journal: Journal,
    private readonly job: LabelJob,
  ) {
    this.limit = pLimit(job.concurrency);
  }

  /** The row to write, if there is one. It never throws. */
  async rowFor(row: Row, problem: Problem, where: string): Promise<Row | undefined> {
    const { rows } = this.counts;
    if (hasAnswer(problem)) {
      rows.hadAnswer++;
      return row;
    }
    try {
      const label = await this.labelOf(problem);
      if (label) rows[label.answer === null ? 'notAccepted' : 'labelled']++;
      return label && label.answer !== null ? labelledRow(row, problem, label, this.teacher.task) : undefined;
    } catch (error) {
      if (rows.failed++ < NOTED_ROWS) this.job.note(`No answer for ${where}: ${messageOf(error)}`);
      // A refusal of one request says nothing of the next.
      const isOwnFault = error instanceof HttpError && [400, 413].includes(error.status);
      if (!(error instanceof HttpError) || (!isOwnFault && ++this.failuresInARow >= OUTAGE_FAILURES))
        this.halt ??= error;
      return undefined;
    }
  }

  /** Another teacher may do better on a row that the last one failed. */
  private async labelOf(problem: Problem): Promise<Label | undefined> {
    const { id, ...content } = problem;
    const key = hashJson(content).slice(0, 24);
    const paid = this.journal.find(key);
    const known = paid && (paid.answer !== null || paid.teacher === this.teacher.name) ? paid : this.asking.get(key);
    if (known) {
      this.counts.reused++;
      return known;
    }
    const asking = this.limit(() => this.ask(key, problem)).finally(() => this.asking.delete(key));
    this.asking.set(key, asking);
    return asking;
  }

  private async ask(key: string, problem: Problem): Promise<Label | undefined> {
    if (this.halt || this.job.signal.aborted) return undefined;
    const { answer, usage } = await this.teacher.ask(problem);
    const label = { key, teacher: this.teacher.name, answer };
    this.journal.add(label);
    this.failuresInARow = 0;
    this.counts.tokens.prompt += usage.prompt_tokens;
    this.counts.tokens.completion += usage.completion_tokens;
    return label;
  }
}

/**
 * After Ctrl-C or an outage no more is asked, but the file is read to its end, so that `out` has all that was paid for.
 * `halt` is then the outage.
 */
export async function label(teacher: Teacher, job: LabelJob): Promise<LabelCounts & { halt?: unknown }> {
  const { data, out, note } = job;
  const { task } = teacher;
  const reading = { columns: {}, ...((task.isOwnTask || task.isCheck) && TASK_READING) };
  const entries = interpretRows(data, reading, (cells, origin) => ({
    row: cells.row,
    problem: askableRow(cells, {
      ...task,
      ...origin,
      columns: {},
      answerSetting: 'an "answer" column',
      liveCheck: task.env === 'code',
    }).problem,
  }));
  // A file that cannot be read says so before `out` is touched.
  let next = await entries.next();
  mkdirSync(dirname(out), { recursive: true });
  const journal = await Journal.open(journalOf(out));
  const labeller = new Labeller(teacher, journal, job);
  const descriptor = openSync(out, 'w', 0o600);
  const window: Promise<Row | undefined>[] = [];
  const writeOldest = async (): Promise<void> => {
    const row = await window.shift();
    if (row) writeFileSync(descriptor, `${stringifyWithDigits(row)}\n`);
    job.progress(labeller.counts);
  };
  try {
    for (; !next.done; next = await entries.next()) {
      const entry = next.value;
      const where = describePlace(entry.place);
      if ('value' in entry) window.push(labeller.rowFor(entry.value.row, entry.value.problem, where));
      else if (labeller.counts.rows.unreadable++ < NOTED_ROWS) note(`Skipped ${where}: ${entry.fault.message}`);
      if (window.length >= WINDOW * job.concurrency) await writeOldest();
    }
    while (window.length > 0) await writeOldest();
    return { ...labeller.counts, halt: labeller.halt };
  } catch (error) {
    labeller.halt ??= error;
    // What is under way is paid for, and so belongs in the journal.
    await Promise.all(window);
    throw namingFile(out, error);
  } finally {
    closeSync(descriptor);
    journal.close();
  }
}
