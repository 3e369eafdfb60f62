import { messageOf } from '../../../shared/errors.js';
import { type ApiCall, ApiError, type Call, send } from './api.js';
import { curlCard } from './curl.js';
import { byId, type Child, h } from './dom.js';
import { errorCard } from './verdict.js';

const TYPING_PAUSE_MS = 150;

function failureCard(error: unknown): HTMLElement {
  return errorCard(error instanceof ApiError ? error : { code: 'page_failed', message: messageOf(error) });
}

interface PanelOptions {
  showsCurl?: boolean;
  /** What stays in sight during a wait and above an error. */
  kept?: () => Child[];
}

/** Shows the outcome of the latest run of `work`, and the curl commands of the calls that it made. */
export class Panel {
  private readonly root: HTMLElement;
  private readonly output = h('div', { class: 'output', 'aria-live': 'polite' });
  private readonly commands = h('div');
  private readonly kept: () => Child[];
  private latest = new AbortController();
  /** Whether a press of a button has yet to see its result. */
  isAwaited = false;

  constructor(
    id: string,
    private readonly work: (call: Call) => Promise<Child[]>,
    { showsCurl = true, kept = () => [] }: PanelOptions = {},
  ) {
    this.kept = kept;
    this.root = byId(id);
    // What was refused may spend a model's time, so it is taken down and not run again.
    byId('key').addEventListener('input', () => this.wantsKey && this.clear());
    this.root.append(this.output, showsCurl ? this.commands : '');
  }

  /** Whether it shows an error that another key could mend. */
  private get wantsKey(): boolean {
    return this.output.querySelector('.error code')?.textContent === 'unauthorized';
  }

  /** Drops the run that is under way, and all that is shown but not kept. */
  clear(): void {
    this.latest.abort();
    this.isAwaited = false;
    this.show(this.kept());
    this.commands.replaceChildren();
  }

  /** Runs work that spends a model's time. A second press during the wait does nothing. */
  async ask(): Promise<void> {
    if (this.isAwaited) return;
    this.show([...this.kept(), h('p', { class: 'waiting' }, 'Waiting for the model…')]);
    this.reveal();
    await this.runAndReveal();
  }

  /** For a button. Typing calls `run`, which never moves the page. */
  runAndReveal(): Promise<void> {
    this.isAwaited = true;
    return this.run();
  }

  async run(): Promise<void> {
    this.latest.abort();
    this.latest = new AbortController();
    const { signal } = this.latest;
    this.root.ariaBusy = 'true';
    await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE_MS));
    if (signal.aborted) return;

    const calls: ApiCall[] = [];
    const call: Call = <Reply>(path: string, body?: object) => {
      calls.push({ path, body });
      this.commands.replaceChildren(curlCard(calls, { isOpen: this.commands.querySelector('details')?.open }));
      return send<Reply>({ path, body }, signal).finally(() => signal.throwIfAborted());
    };
    const children = await this.work(call).catch((error: unknown) => [...this.kept(), failureCard(error)]);
    if (signal.aborted) return;
    this.show(children);
    if (this.isAwaited) this.reveal();
    this.isAwaited = false;
  }

  private show(children: Child[]): void {
    this.output.replaceChildren(...children);
    this.root.ariaBusy = 'false';
  }

  /** Scrolls to the newest result, and to the form below it too if both fit. */
  private reveal(): void {
    const newest = [...this.output.querySelectorAll('.attempt, .error, .waiting')].at(-1) ?? this.output;
    (this.root.nextElementSibling ?? this.output).scrollIntoView({ block: 'nearest' });
    const { top, bottom } = newest.getBoundingClientRect();
    if (top < 0 || bottom > innerHeight) newest.scrollIntoView();
  }
}
