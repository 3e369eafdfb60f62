import { chat } from '../environments/chat/index.js';
import type { Environment, Problem } from '../environments/environment.js';
import { environmentNamed, environments } from '../environments/registry.js';
import { brokenProblem, VerkError } from '../errors.js';
import { nearMiss } from '../validation.js';
import { chatFieldsOf, isChatRow } from './chat.js';
import { Cells, type Columns, plainName, unpacked, USUAL_NAMES } from './columns.js';
import { type Field, fieldsOf, typedValue } from './fields.js';
import { goldOf, type GoldOptions } from './gold.js';
import { isMxeval, mxevalProblem } from './mxeval.js';
import { hasPaddedTest, PADDING_WARNING } from './padding.js';
import { earlierMessagesOf, questionOf } from './question.js';
import { isRow } from './row.js';
import { jsonAnswerOf } from './json-answer.js';

export interface ProblemOptions extends GoldOptions {
  /** Default: each row's own `env`, or else the environment whose fields it has. */
  env?: string;
}

/** Fields that go by many names, and are read apart from the rest. */
const READ_APART = ['env', 'id', 'answer', 'solution', 'question'];

const FIELDS = new Map(environments.map((environment) => [environment, fieldsOf(environment.problemSchema)]));
const fieldsIn = (environment: Environment): Field[] => FIELDS.get(environment) ?? [];

export function hasField(environment: Environment, name: string): boolean {
  return fieldsIn(environment).some((field) => field.name === name);
}

/** Whether a name in a table's header is one that is read. */
export function columnTest(columns: Columns): (name: string) => boolean {
  const fields = environments.flatMap(fieldsIn).map(({ name }) => name);
  const names = [
    ...Object.values(USUAL_NAMES).flat(),
    ...Object.values(columns),
    ...fields,
    'label',
    'target',
    'request',
  ];
  const known = new Set(names.filter(Boolean).map(plainName));
  return (name) => known.has(plainName(name));
}

/** An item of `/v1/verify` has its problem's fields one level down, and so has a sample of lm-eval. */
export function problemCells(cells: Cells): Cells {
  const nested = unpacked(cells.get('problem') ?? cells.get('doc'));
  return isRow(nested) && !('role' in nested)
    ? new Cells(isRow(cells.get('doc')) ? { target: cells.get('target'), ...nested } : nested)
    : cells;
}

const ownFields = (environment: Environment): Field[] =>
  fieldsIn(environment).filter(({ name }) => !READ_APART.includes(name));

/** Among the environments whose required fields the row has, the one that requires most. */
function evidentEnvironment(cells: Cells): Environment {
  if (isChatRow(cells)) return chat;
  const fits = environments
    .filter((environment) => environment !== chat)
    .map((environment) => ({ environment, needs: ownFields(environment).filter(({ required }) => required) }))
    .filter(({ needs }) => needs.every(({ name }) => cells.get(name) !== undefined));
  return fits.sort((a, b) => b.needs.length - a.needs.length)[0]?.environment ?? environmentNamed(undefined);
}

function environmentOf(cells: Cells, asked: string | undefined): Environment {
  const stated = cells.get('env') || undefined;
  if (asked === undefined) return stated === undefined ? evidentEnvironment(cells) : environmentNamed(stated);
  if (stated !== asked && environments.some(({ name }) => name === stated)) {
    throw brokenProblem(`env: this is a ${String(stated)} problem, not a ${asked} one`);
  }
  return environmentNamed(asked);
}

/** A row that is only graded may lack its question. */
function questionIn(cells: Cells, columns: Columns, isAsked: boolean): string | undefined {
  try {
    return questionOf(cells, columns);
  } catch (error) {
    if (isAsked || columns.question !== undefined || !(error instanceof VerkError)) throw error;
    return undefined;
  }
}

/** The row's problem, which the environment has yet to check. The warnings are worded to follow "it has". */
export function problemOf(
  row: Cells,
  options: ProblemOptions,
  { isAsked = false } = {},
): { environment: Environment; problem: Problem; warnings: string[] } {
  const cells = problemCells(row);
  if ((options.env ?? 'code') === 'code' && isMxeval(cells)) {
    return { environment: environmentNamed('code'), problem: mxevalProblem(cells), warnings: [] };
  }
  const environment = environmentOf(cells, options.env);
  if (environment === chat) {
    const { fields, warnings } = chatFieldsOf(cells, { ...options, isAsked });
    return { environment, problem: { ...fields, env: chat.name }, warnings };
  }
  // A nested problem keeps its other keys, so that a strict schema still catches a misspelt one.
  const keepsKeys = cells !== row && !hasField(environment, 'answer');
  const problem: Problem = { ...(keepsKeys && cells.row), env: environment.name };
  for (const field of ownFields(environment)) {
    const cell = cells.get(field.name);
    if (cell === undefined && field.required) {
      throw new VerkError('missing_column', `no "${field.name}" column, which a ${environment.name} problem needs`);
    }
    const value = typedValue(field, cell);
    if (value !== undefined && value !== null) problem[field.name] = value;
  }
  if (environment.name === 'json') {
    Object.assign(
      problem,
      jsonAnswerOf(options.columns.answer === undefined ? cells : row, options.columns, problem.schema),
    );
  } else if (hasField(environment, 'answer')) {
    Object.assign(problem, goldOf(options.columns.answer === undefined ? cells : row, options));
  }
  if (hasField(environment, 'question')) {
    const source = options.columns.question === undefined ? cells : row;
    problem.question = questionIn(source, options.columns, isAsked);
    const earlierMessages = isAsked && earlierMessagesOf(source, options.columns);
    if (earlierMessages) problem.earlierMessages = earlierMessages;
  }
  const isPadded =
    options.isPadded &&
    hasField(environment, 'nullMeansAbsent') &&
    problem.nullMeansAbsent !== false &&
    ['tests', 'hiddenTests'].some((name) => hasPaddedTest(cells.get(name)));
  if (isPadded) problem.nullMeansAbsent = true;
  const absent = ownFields(environment).flatMap(({ name }) => (cells.get(name) === undefined ? name : []));
  const miss = nearMiss(Object.keys(cells.row), absent);
  const mayBeVerdict = /^[01]$/.test(String(problem.answer)) && String(cells.get('label')) === problem.answer;
  const warnings = [
    isPadded ? PADDING_WARNING : [],
    miss ? `a doubtful column: ${miss}` : [],
    mayBeVerdict && cells.all('answer', options.columns).length === 0
      ? 'a gold of 0 or 1 from "label", which may be a verdict'
      : [],
  ];
  return { environment, problem, warnings: warnings.flat() };
}
