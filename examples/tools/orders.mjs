// Stands for a shop's order system, which the model cannot see.

export const METHODS = ['card', 'voucher', 'bank'];

/** How an order such as "K417" was paid. No pattern in the id gives it away. */
export function paidBy(order) {
  let hash = 7;
  for (const character of order) hash = (hash * hash + character.charCodeAt(0) * 7919) % 1_000_003;
  return METHODS[hash % METHODS.length];
}
