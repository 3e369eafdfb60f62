import type { Tool } from '../../../../shared/message.js';
import type { ListedEnvironment } from '../../../../shared/schemas/environments.js';
import { byId, h } from '../dom.js';
import { CallEditor } from './call-editor.js';
import type { Desk, Draft } from './memory.js';

/** Where an attempt is typed. It starts from the task's draft, with a button for each of its moves and tools. */
export class AttemptBox {
  /** Whether it still holds the attempt that was last graded, untouched. */
  isSpent = false;
  private readonly input = byId<HTMLTextAreaElement>('play-attempt');
  private readonly editor = new CallEditor(() => this.edited());
  /** The draft's text before and after the cursor. */
  private around = ['', ''];

  constructor(private readonly onEdit: () => void) {
    this.input.addEventListener('input', () => this.edited());
    byId('play-form').addEventListener('keydown', (event) => {
      if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) this.input.form?.requestSubmit();
    });
  }

  get draft(): Draft {
    return { text: this.input.value, calls: this.editor.calls };
  }

  holds(draft: Draft | undefined): boolean {
    return JSON.stringify(draft) === JSON.stringify(this.draft);
  }

  /** The attempt to send. If there is none that is new, it says so instead. */
  take(): Draft | undefined {
    const { draft } = this;
    const isBlank = draft.calls.length === 0 && ['', this.around.join('')].includes(draft.text);
    const hint = isBlank ? 'Write an attempt first.' : this.isSpent ? 'That one is graded above. Edit it first.' : '';
    byId('play-hint').textContent = hint;
    return hint ? undefined : draft;
  }

  suit({ draft = '|', keys = [] }: ListedEnvironment, desk: Desk): void {
    this.around = draft.split('|');
    const button = (label: string, edit: (inside: string) => string): HTMLElement => {
      const element = h('button', { type: 'button' }, label);
      element.onclick = () => {
        const [before, after] = this.around;
        this.reset(edit(this.input.value.replace(before, '').replace(after, '')));
        this.edited();
      };
      return element;
    };
    const moves = keys.map((key) => button(key, (inside) => inside + key));
    byId('play-keys').replaceChildren(
      ...moves,
      ...(keys.length > 0 ? [button('Undo', (inside) => inside.slice(0, -1))] : []),
    );
    this.offer([]);
    if (desk.draft) this.input.value = desk.draft.text;
    else this.reset();
    this.editor.calls = desk.draft?.calls ?? [];
    this.isSpent = this.holds(desk.attempts.at(-1));
    byId('play-hint').textContent = '';
  }

  offer(tools: Tool[] = []): void {
    this.editor.offer(tools);
    this.input.rows = tools.length > 0 ? 2 : 5;
    this.input.placeholder = tools.length > 0 ? 'Reply in words here, or call a tool below.' : '';
  }

  /** A program or a call is kept, since the next attempt is an edit of it. So is anything typed since `sent`. */
  afterAttempt(sent: Draft): void {
    if (!this.holds(sent)) return;
    this.isSpent = true;
    if (!this.around.join('').includes('\n')) this.reset();
  }

  private reset(inside = ''): void {
    const [before, after = ''] = this.around;
    this.input.value = before + inside + after;
    this.input.setSelectionRange((before + inside).length, (before + inside).length);
  }

  private edited(): void {
    this.isSpent = false;
    byId('play-hint').textContent = '';
    this.onEdit();
  }
}
