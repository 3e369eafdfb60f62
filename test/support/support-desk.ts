// A support assistant's tools and rules, for the tests of tool calls.
export const REFUND = {
  type: 'function',
  function: {
    name: 'refund',
    description: 'Refunds an order.',
    parameters: {
      type: 'object',
      properties: { order: { type: 'string' }, reason: { enum: ['damaged', 'late'] } },
      required: ['order', 'reason'],
      additionalProperties: false,
    },
  },
};
export const TODAY = { type: 'function', function: { name: 'today' } };
export const TOOLS = [REFUND, TODAY];

export const call = (name, values, id = 'c1') => ({
  id,
  type: 'function',
  function: { name, arguments: typeof values === 'string' ? values : JSON.stringify(values) },
});
export const calling = (...calls) => ({ role: 'assistant', content: null, tool_calls: calls });
export const refund = (order, reason = 'late', id = 'c1') => call('refund', { order, reason }, id);

/** Refuses an order that is not the customer's, and one that the conversation has refunded already. */
export const RULES = `export default {
  liveCheck({ messages }, response, { calls }) {
    if (response.includes('crash')) throw new Error('the rules broke');
    const done = messages.flatMap((message) => message.tool_calls ?? []).map((call) => JSON.parse(call.function.arguments).order);
    for (const { name, arguments: { order } } of calls) {
      if (name !== 'refund') continue;
      if (!['A71', 'B20'].includes(order)) return { accepted: false, feedback: 'No order ' + order + '.' };
      if (done.includes(order)) return { accepted: false, feedback: order + ' is refunded already.' };
    }
    return !response.includes('rude');
  },
};`;
