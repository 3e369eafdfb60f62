import { CALL_MARK } from '../../shared/task-bundle.js';

/** Beyond a call's own time, after which the Worker would have ended it if it could. */
const GRACE_MS = 2000;

/** Follows the calls that a task's Worker says it makes, to tell which of them it never came back from. */
export class CallWatch {
  private readonly open = new Set<number>();
  private running?: number;
  private timeoutMs = 0;
  private heardAt = 0;

  /** False if the line is none of the Worker's marks. */
  read(line: string): boolean {
    if (!line.startsWith(CALL_MARK)) return false;
    const [, event, key, seconds] = line.split(' ');
    this.heardAt = performance.now();
    this.running = event === 'begin' ? Number(key) : undefined;
    if (event === 'end') this.open.delete(Number(key));
    if (event !== 'begin') return true;
    this.timeoutMs = Math.max(this.open.size > 0 ? this.timeoutMs : 0, Number(seconds) * 1000);
    this.open.add(Number(key));
    return true;
  }

  get isOverdue(): boolean {
    return this.open.size > 0 && performance.now() - this.heardAt > this.timeoutMs + GRACE_MS;
  }

  /** The call that was running. After an `await` that cannot be told, and all that were waiting are suspect. */
  takeSuspects(): number[] {
    const suspects = this.running === undefined ? [...this.open] : [this.running];
    this.open.clear();
    this.running = undefined;
    return suspects;
  }
}
