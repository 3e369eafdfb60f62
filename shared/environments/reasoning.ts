const TAG = /<\/?think(?:ing)?>/g;

/** What a response says outside its `<think>` blocks. One that is never closed runs to the end. */
export function outsideReasoning(response: string): string {
  if (!response.includes('think')) return response;
  let parts: string[] = [];
  let from: number | undefined = 0;
  for (const { 0: tag, index } of response.matchAll(TAG)) {
    const closes = tag[1] === '/';
    // Chat templates put the opening tag in the prompt, so all before a lone closing tag is reasoning.
    if (from !== undefined && closes) parts = [];
    else if (from !== undefined && index > from) parts.push(response.slice(from, index));
    from = closes ? index + tag.length : undefined;
  }
  return [...parts, from === undefined ? '' : response.slice(from)].join('\n');
}

/** A response's first tag of reasoning. If it closes, the chat template must have opened it. */
export const firstReasoningTag = (response: string): string | undefined => new RegExp(TAG).exec(response)?.[0];
