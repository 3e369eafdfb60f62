import type { ListedEnvironment } from '../../../../shared/schemas/environments.js';
import { byId, h } from '../dom.js';

/** Where an attempt is typed. It starts from the task's draft, with a button for each of its moves. */
export class AttemptBox {
  readonly input = byId<HTMLTextAreaElement>('play-attempt');
  /** The draft's text before and after the cursor. */
  private around = ['', ''];

  constructor(private readonly onEdit: () => void) {
    this.input.addEventListener('input', onEdit);
    this.input.addEventListener('keydown', (event) => {
      if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) this.input.form?.requestSubmit();
    });
  }

  suit({ draft = '|', keys = [] }: ListedEnvironment): void {
    this.around = draft.split('|');
    const button = (label: string, edit: (inside: string) => string): HTMLElement => {
      const element = h('button', { type: 'button' }, label);
      element.onclick = () => {
        const [before, after] = this.around;
        this.reset(edit(this.input.value.replace(before, '').replace(after, '')));
        this.onEdit();
      };
      return element;
    };
    const moves = keys.map((key) => button(key, (inside) => inside + key));
    byId('play-keys').replaceChildren(
      ...moves,
      ...(keys.length > 0 ? [button('Undo', (inside) => inside.slice(0, -1))] : []),
    );
    this.reset();
  }

  reset(inside = ''): void {
    const [before, after = ''] = this.around;
    this.input.value = before + inside + after;
    this.input.setSelectionRange((before + inside).length, (before + inside).length);
  }

  /** A draft that holds a program is kept, since the next attempt is an edit of it. */
  afterAttempt(): void {
    if (!this.around.join('').includes('\n')) this.reset();
  }
}
