/** English alphabetical order, for ASCII and for Latin letters with the common accents. */
export const COLLATOR = String.raw`(lack, optionsOf) => {
  const ORDER = '\t\n\v\f\r _-,;:!?.\'"()[]{}@*/\\&#%\x60^+<=>|~$0123456789abcdefghijklmnopqrstuvwxyz';
  const ACCENTS = '\u0301\u0300\u0306\u0302\u030c\u030a\u0308\u030b\u0303\u0307\u0327\u0328\u0304';
  const USUAL = { sensitivity: 'variant', numeric: false, caseFirst: 'false', usage: 'sort' };
  const code = String.fromCharCode;
  const keys = new Map();

  // A string whose plain order is the wanted one: letters first, then accents, then case.
  function keyOf(text, { sensitivity, numeric, caseFirst }) {
    let [letters, accents, cases] = ['', '', ''];
    for (const unit of text.normalize('NFD').match(numeric ? /\d+|[^]/g : /[^]/g) ?? []) {
      const lower = unit.toLowerCase();
      const [rank, accent] = [ORDER.indexOf(lower[0]), ACCENTS.indexOf(unit)];
      if (rank < 0 && accent < 0) lack('the alphabetical order of characters beyond Latin letters');
      if (numeric && unit[0] >= '0' && unit[0] <= '9') {
        const digits = unit.replace(/^0+/, '');
        letters += code(ORDER.indexOf('0') + 1, digits.length + 1) + digits;
      } else if (rank >= 0) letters += code(rank + 1);
      accents += code(accent + 2);
      if (rank >= 0) cases += (lower === unit) === (caseFirst === 'upper') ? '2' : '1';
    }
    const has = (level) => sensitivity === level || sensitivity === 'variant';
    return letters + '\0' + (has('accent') ? accents : '') + '\0' + (has('case') ? cases : '');
  }

  function comparer(locales, given) {
    const options = { ...USUAL, ...optionsOf('Collator', locales, given, {
      sensitivity: ['base', 'accent', 'case', 'variant'], numeric: [true, false], caseFirst: ['upper', 'lower', 'false'],
      usage: ['sort'], ignorePunctuation: [false],
    }) };
    const kind = options.sensitivity + options.numeric + options.caseFirst;
    if (!keys.has(kind)) keys.set(kind, new Map());
    const known = keys.get(kind);
    const key = (text) => known.get(text) ?? known.set(text, keyOf(text, options)).get(text);
    return (first, second) => {
      const [a, b] = [String(first), String(second)];
      return a === b ? 0 : key(a) < key(b) ? -1 : key(a) > key(b) ? 1 : 0;
    };
  }

  const usual = comparer();
  String.prototype.localeCompare = function localeCompare(other, locales, options) {
    return (locales === undefined && options === undefined ? usual : comparer(locales, options))(this, other);
  };
  for (const [name, plain] of [['toLocaleLowerCase', 'toLowerCase'], ['toLocaleUpperCase', 'toUpperCase']]) {
    String.prototype[name] = function (locales) {
      if (/^(tr|az|lt|el)\b/i.test(locales ?? '')) lack(name + ' in that locale');
      return this[plain]();
    };
  }
  return function Collator(locales, options) {
    return { compare: (a, b) => comparer(locales, options)(a, b) };
  };
}`;
