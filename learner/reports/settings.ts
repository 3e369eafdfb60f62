import { flatten } from './flatten.js';
import { type Markup, markup } from './markup.js';

/** Settings as lines of TOML with dotted keys. */
export function settingsView(settings: object): Markup {
  const lines = flatten(settings).map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
  return markup`<pre class="message settings">${lines.join('\n')}</pre>`;
}
