import type { Tool } from '../../../../shared/message.js';
import { byId, card, h } from '../dom.js';
import type { Schema } from '../render/schema.js';
import type { Draft } from './memory.js';

const BLANKS: Record<string, unknown> = { string: '', number: 0, integer: 0, boolean: false, array: [], object: {} };

/** Each required argument with an empty value, to be filled in. */
function blankArguments({ required, properties }: Schema): string {
  const names = Array.isArray(required) ? required : [];
  const blanks = names.map((name) => [name, BLANKS[String(properties?.[name]?.type)] ?? null]);
  return JSON.stringify(Object.fromEntries(blanks), null, 2);
}

/** The tool calls of the attempt that is being typed, with a button for each tool that adds a call of it. */
export class CallEditor {
  private readonly list = byId<HTMLElement>('play-calls');

  constructor(private readonly onEdit: () => void) {
    this.list.addEventListener('input', onEdit);
  }

  get calls(): Draft['calls'] {
    return [...this.list.children].map((row) => ({
      name: row.querySelector('input')?.value ?? '',
      arguments: row.querySelector('textarea')?.value ?? '',
    }));
  }

  set calls(calls: Draft['calls']) {
    this.list.replaceChildren(...calls.map((call) => this.row(call)));
  }

  offer(tools: Tool[] = []): void {
    const buttons = tools.flatMap(({ function: tool }) => {
      if (!tool) return [];
      const button = h('button', { type: 'button' }, `Add a call to ${tool.name}`);
      button.onclick = () => {
        const row = this.row({ name: tool.name, arguments: blankArguments(tool.parameters ?? {}) });
        this.list.append(row);
        row.querySelector('textarea')?.focus();
        this.onEdit();
      };
      return button;
    });
    byId('play-tools').replaceChildren(...buttons);
  }

  private row(call: Draft['calls'][number]): HTMLElement {
    const remove = h('button', { type: 'button' }, 'Remove');
    const row = card(
      h('div', { class: 'row' }, h('label', {}, 'Tool', h('input', { value: call.name })), remove),
      h('label', {}, 'Arguments, as JSON', h('textarea', { rows: 4 }, call.arguments)),
    );
    remove.onclick = () => {
      row.remove();
      this.onEdit();
    };
    return row;
  }
}
