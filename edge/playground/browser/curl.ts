import type { ApiCall } from './api.js';
import { h } from './dom.js';

const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** The command names the key's variable and never the key, so that it is safe to share. */
function curlCommand({ path, body }: ApiCall): string {
  const start = `curl -s ${quote(location.origin + path)}`;
  if (!body) return start;
  return [start, '-H "Authorization: Bearer $VERK_API_KEY"', `-d ${quote(JSON.stringify(body))}`].join(' \\\n  ');
}

export function curlCard(calls: ApiCall[]): HTMLElement {
  const commands = h('pre', { tabindex: 0 }, calls.map(curlCommand).join('\n\n'));
  const copy = h('button', { type: 'button' }, 'Copy');
  copy.onclick = async () => {
    try {
      await navigator.clipboard.writeText(commands.textContent);
      copy.textContent = 'Copied';
    } catch {
      // Plain HTTP has no clipboard.
      getSelection()?.selectAllChildren(commands);
      copy.textContent = 'Selected: copy it';
    }
  };
  return h('div', { class: 'card curl' }, h('h3', {}, 'With curl'), commands, copy);
}
