// A check: it has no prompt, so its problems are chat requests. verk holds each call to its tool's schema first.
import { paidBy } from './orders.mjs';

interface Facts {
  calls: { name: string; arguments: Record<string, string> }[];
}

export default {
  liveCheck(_request: unknown, _response: string, { calls }: Facts) {
    const wrong = calls.find((call) => call.name === 'refund' && call.arguments.to !== paidBy(call.arguments.order));
    if (!wrong) return true;
    const { order } = wrong.arguments;
    return { accepted: false, feedback: `${order} was paid by ${paidBy(order)}, so refund to that.` };
  },
};
