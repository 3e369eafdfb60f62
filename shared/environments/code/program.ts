// Which of a reply's blocks is its program. The text alone decides, so no reply can have two solutions tried.
import { type Block, fencedBlocks, isJavaScript } from '../fences.js';
import { answerPart } from '../reasoning.js';
import { type Statement, statementsOf } from './statements.js';

/** A limit on all the blocks that are parsed for one reply, the last ones first. */
const PARSED_CHARACTERS = 100_000;
const MOST_BLOCKS = 64;
const DECLARATION = /^\s*(?:(?:function|const|let|var|class|export|async)\b|\/[/*])/;

interface Candidate extends Block {
  /** Absent if the block does not parse. */
  statements?: Statement[];
}

const mayBeJavaScript = ({ language }: Block): boolean => language === '' || isJavaScript(language);
const compact = (text: string): string => text.replace(/\s+/g, '');

/** For a block that does not parse. A wrong last solution must fail, and not give way to an earlier one. */
function seemsToDefine(text: string, entryPoint: string): boolean {
  const name = `(?<![\\w$])${entryPoint.replaceAll('$', '\\$')}(?![\\w$])`;
  return new RegExp(`function[ *]{1,9}${name}|${name} ?=(?![=>]| ?require)|export default`).test(text);
}

/** A block that was cut off, and that may have been on its way to another solution. A stray fence is none. */
function isCutSolution(block: Block, entryPoint: string): boolean {
  if (block.isClosed || !mayBeJavaScript(block)) return false;
  if (seemsToDefine(block.text, entryPoint)) return true;
  if (block.text.trim() === '') return block.language !== '';
  return DECLARATION.test(block.text) && !block.text.includes(`${entryPoint}(`);
}

function parsed(blocks: Block[]): Candidate[] {
  let room = PARSED_CHARACTERS;
  const lastFirst = blocks.toReversed().map((block) => {
    room -= block.text.length;
    return { ...block, statements: room >= 0 ? statementsOf(block.text) : undefined };
  });
  return lastFirst.reverse();
}

function isSolution(block: Candidate, earlier: Candidate[], entryPoint: string): boolean {
  if (block.statements)
    return block.statements.some(({ offers }) => offers.includes(entryPoint) || offers.includes('default'));
  if (!mayBeJavaScript(block) || !seemsToDefine(block.text, entryPoint)) return false;
  // An explanation often quotes the solution's first line.
  const quoted = block.text.length < 1000 && compact(block.text.replace(/(?:\/\/ *)?\.\.\.\s*\}?;?\s*$/, ''));
  return !quoted || !earlier.some(({ text, statements }) => statements && compact(text).includes(quoted));
}

/** The statements of `others` that declare what `program` uses and lacks, and those that fill that in. */
function helpersOf(program: Statement[], others: Statement[][], entryPoint: string): Statement[] {
  const settled = new Set([entryPoint, ...program.flatMap(({ declares }) => declares)]);
  const needed = new Set(program.flatMap(({ uses }) => uses));
  const chosen = new Set<Statement>();
  for (const name of needed) {
    if (settled.has(name)) continue;
    const block = others.findLast((statements) => statements.some(({ declares }) => declares.includes(name))) ?? [];
    for (const statement of block) {
      const { declares, uses } = statement;
      const isSetUp = declares.length === 0 && uses.includes(name) && !uses.includes('console');
      const isNeeded = declares.includes(name) || (isSetUp && !uses.includes(entryPoint));
      if (!isNeeded || declares.some((each) => settled.has(each))) continue;
      chosen.add(statement);
      for (const each of declares) settled.add(each);
      for (const each of uses) needed.add(each);
    }
  }
  return others.flat().filter((statement) => chosen.has(statement));
}

/** The last block outside the reasoning that defines the entry point, after the helpers that it needs from the others. */
export function programIn(response: string, entryPoint: string): string | undefined {
  const all = fencedBlocks(answerPart(response)).slice(-MOST_BLOCKS);
  const lastClosed = all.findLastIndex(({ isClosed }) => isClosed);
  if (all.slice(lastClosed + 1).some((block) => isCutSolution(block, entryPoint))) return undefined;
  const closed = all.filter(({ isClosed }) => isClosed);
  if (closed.length <= 1) return closed.at(0)?.text;

  const blocks = parsed(closed);
  const main =
    blocks.findLast((block, index) => isSolution(block, blocks.slice(0, index), entryPoint)) ??
    blocks.findLast(({ text, statements }) => statements && /\bexports?\b/.test(text)) ??
    blocks.findLast(mayBeJavaScript) ??
    blocks[blocks.length - 1];
  const after = all.slice(all.indexOf(closed[blocks.indexOf(main)]) + 1);
  if (after.some((block) => !block.isClosed && seemsToDefine(block.text, entryPoint))) return undefined;
  const others = blocks.flatMap((block) => (block !== main && mayBeJavaScript(block) ? [block.statements ?? []] : []));
  const helpers = helpersOf(main.statements ?? [], others, entryPoint);
  return [...helpers.map(({ source }) => source), main.text].join('\n');
}
