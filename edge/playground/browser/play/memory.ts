// What a change of task or a reload of the tab brings back. The key is never among it.
import type { ToolCall } from '../../../../shared/message.js';
import type { Edits, Values } from './fields.js';

const NAME = 'verk-play';

/** An attempt as it was typed. */
export interface Draft {
  text: string;
  calls: Omit<ToolCall, 'id'>[];
}

/** All that has been typed for one task. */
export interface Desk {
  /** Over the run's options, or else the task's defaults. */
  options: Edits;
  /** As it was generated or pasted. */
  problem?: Values;
  /** The options that generated it, as JSON. Absent once it is the person's own. */
  madeWith?: string;
  fields: Edits;
  paste: string;
  draft?: Draft;
  attempts: Draft[];
}

interface Memory {
  task?: string;
  /** The served tasks at the time, as JSON. */
  run?: string;
  desks: Map<string, Desk>;
}

/** A browser may forbid storage, or have none left. A reload then only forgets. */
function recall(): Memory {
  try {
    const { task, run, desks } = JSON.parse(sessionStorage.getItem(NAME) ?? '{}');
    return { task, run, desks: new Map(desks) };
  } catch {
    return { desks: new Map() };
  }
}

export const memory = recall();

export function deskOf(task: string): Desk {
  const desk = memory.desks.get(task) ?? { options: {}, fields: {}, paste: '', attempts: [] };
  memory.desks.set(task, desk);
  return desk;
}

addEventListener('pagehide', () => {
  try {
    sessionStorage.setItem(NAME, JSON.stringify({ ...memory, desks: [...memory.desks] }));
  } catch {
    // As above.
  }
});
