// Qwen3.5's form: <tool_call><function=f><parameter=key>value</parameter></function></tool_call>.
import { matchFrom } from '../../../../shared/environments/fences.js';
import type { Tool } from '../../../../shared/message.js';
import type { ToolForm } from './form.js';
import { parameterAsJson } from './parameter-types.js';
import { afterSpace, type BodyReader, taggedSpans } from './tags.js';

const FUNCTION = /<function=([^<>\n]+)>/y;
const END = '</function>';
/** A value may mention the closing tag. It may not run on into the next parameter, or its own tag is missing. */
const PARAMETER =
  /<parameter=([^<>\n]+)>\n?((?:(?!\n<parameter=)[^])*?)\n?<\/parameter>(?=\s*(?:<parameter=|<\/function>))/y;

const bodyReader =
  (tools: readonly Tool[]): BodyReader =>
  (text, start) => {
    const opening = matchFrom(FUNCTION, text, start);
    if (!opening) return undefined;
    const name = opening[1].trim();
    const schema = tools.find((tool) => tool.function?.name === name)?.function?.parameters;
    const members: string[] = [];
    let at = afterSpace(text, start + opening[0].length);
    for (let found = matchFrom(PARAMETER, text, at); found; found = matchFrom(PARAMETER, text, at)) {
      const [{ length }, key, value] = found;
      members.push(`${JSON.stringify(key)}: ${parameterAsJson(schema, key, value)}`);
      at = afterSpace(text, at + length);
    }
    const calls = [{ name, arguments: `{${members.join(', ')}}` }];
    return text.startsWith(END, at) ? { end: at + END.length, calls } : undefined;
  };

export const qwen: ToolForm = {
  name: "Qwen3.5's form",
  spansIn: (text, tools) => taggedSpans(text, bodyReader(tools)),
  needsObject: true,
};
