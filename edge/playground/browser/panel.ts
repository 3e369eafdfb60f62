import { messageOf } from '../../../shared/errors.js';
import { type ApiCall, ApiError, type Call, send } from './api.js';
import { curlCard } from './curl.js';
import { byId, type Child, h } from './dom.js';
import { errorCard } from './verdict.js';

const TYPING_PAUSE_MS = 150;

function failureCard(error: unknown): HTMLElement {
  return errorCard(error instanceof ApiError ? error : { code: 'page_failed', message: messageOf(error) });
}

/** Shows the outcome of the latest run of `work`, and the curl commands of the calls that it made. */
export class Panel {
  private readonly root: HTMLElement;
  private readonly output = h('div', { class: 'output', 'aria-live': 'polite' });
  private readonly commands = h('div');
  private latest = new AbortController();

  constructor(
    id: string,
    private readonly work: (call: Call) => Promise<Child[]>,
    { showsCurl = true } = {},
  ) {
    this.root = byId(id);
    // What was refused may spend a model's time, so it is taken down and not run again.
    byId('key').addEventListener('input', () => this.wantsKey && this.clear());
    this.root.append(this.output, showsCurl ? this.commands : '');
  }

  /** Whether it shows an error that another key could mend. */
  private get wantsKey(): boolean {
    return this.output.querySelector('.error code')?.textContent === 'unauthorized';
  }

  /** Drops the run that is under way, and what is shown. */
  clear(): void {
    this.latest.abort();
    this.show([]);
    this.commands.replaceChildren();
  }

  async run(waiting?: string): Promise<void> {
    this.latest.abort();
    this.latest = new AbortController();
    const { signal } = this.latest;
    if (waiting) this.show([h('p', {}, waiting)]);
    this.root.ariaBusy = 'true';
    await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE_MS));
    if (signal.aborted) return;

    const calls: ApiCall[] = [];
    const call: Call = async <Reply>(path: string, body?: object) => {
      calls.push({ path, body });
      this.commands.replaceChildren(curlCard(calls, { isOpen: this.commands.querySelector('details')?.open }));
      const reply = await send<Reply>({ path, body }, signal);
      signal.throwIfAborted();
      return reply;
    };
    const children = await this.work(call).catch((error: unknown) => [failureCard(error)]);
    if (!signal.aborted) this.show(children);
  }

  private show(children: Child[]): void {
    this.output.replaceChildren(...children);
    this.root.ariaBusy = 'false';
  }
}
