import type { ApiCall } from './api.js';
import { h } from './dom.js';

const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** The command names the key's variable and never the key, so that it is safe to share. */
function curlCommand({ path, body }: ApiCall): string {
  const start = `curl -s ${quote(location.origin + path)}`;
  const data = body ? [`-d ${quote(JSON.stringify(body))}`] : [];
  return [start, '-H "Authorization: Bearer $VERK_API_KEY"', ...data].join(' \\\n  ');
}

export function curlCard(calls: ApiCall[], { isOpen = false }): HTMLElement {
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
  return Object.assign(h('details', { class: 'curl' }, h('summary', {}, 'With curl'), commands, copy), {
    open: isOpen,
  });
}
