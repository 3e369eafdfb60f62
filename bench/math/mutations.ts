/** Edits that change a gold's value. Each gives undefined where it does not apply, or might leave the value as it is. */
export const MUTATIONS: Record<string, (gold: string) => string | undefined> = {
  sign(gold) {
    // Not zero, a list that holds both signs, or an equation whose other side is zero.
    if (!/[1-9]/.test(gold) || /\\pm|,|=/.test(gold.replace(/,\\!|\{,\}/g, ''))) return undefined;
    return gold.startsWith('-') ? gold.slice(1) : `-${gold}`;
  },
  digit(gold) {
    const at = gold.search(/\d/);
    return at < 0 ? undefined : gold.slice(0, at) + String((Number(gold[at]) % 9) + 1) + gold.slice(at + 1);
  },
  'last digit'(gold) {
    const at = gold.search(/\d\D*$/);
    return at < 0 ? undefined : gold.slice(0, at) + String((Number(gold[at]) % 9) + 1) + gold.slice(at + 1);
  },
  'element dropped'(gold) {
    const shorter = gold.replace(/(?<!\\),(?![!}])[^,()[\]]*[^,()[\]\s](?=(?:\\right)?[)\]]?$)/, '');
    return shorter === gold ? undefined : shorter;
  },
  'bracket opened'(gold) {
    const opened = gold.replace(/(?<!\\sqrt ?)\[(?=.*,)/, '(');
    return opened === gold ? undefined : opened;
  },
  'tuple swapped'(gold) {
    const [, open, first, second, rest] =
      /^((?:\\left)?\()([^,()]+),([^,()]+?)((?:,|(?:\\right)?\)).*)$/.exec(gold) ?? [];
    return open && first.trim() !== second.trim() ? `${open}${second},${first}${rest}` : undefined;
  },
};
