/** Numbers, percentages and three currencies in American English. */
export const NUMBER_FORMAT = String.raw`(lack, optionsOf) => {
  const SIGNS = { USD: '$', EUR: '\u20ac', GBP: '\u00a3' };
  const upTo = (most, least = 0) => Array.from({ length: most - least + 1 }, (_, n) => n + least);
  const ALLOWED = {
    style: ['decimal', 'percent', 'currency'], currency: Object.keys(SIGNS), useGrouping: [true, false], notation: ['standard'],
    minimumFractionDigits: upTo(20), maximumFractionDigits: upTo(20), minimumIntegerDigits: upTo(21, 1),
  };

  // Rounds the shortest decimal form half up, as ICU does. toFixed would round the binary value.
  function scaled(magnitude, places) {
    const [, whole, fraction = '', exponent = 0] = /^(\d+)(?:\.(\d+))?(?:e(.+))?$/.exec(String(magnitude));
    const shift = Number(exponent) - fraction.length + places;
    const [digits, unit] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(shift))];
    return String(shift >= 0 ? digits * unit : (2n * digits + unit) / (2n * unit));
  }

  function format(given, locales, options) {
    const { style = 'decimal', currency, useGrouping = true, minimumIntegerDigits = 1, minimumFractionDigits, maximumFractionDigits } =
      optionsOf('NumberFormat', locales, options, ALLOWED);
    if (style === 'currency' && !currency) throw new TypeError('Currency code is required with currency style.');
    const [usualLeast, usualMost] = { decimal: [0, 3], percent: [0, 0], currency: [2, 2] }[style];
    const least = minimumFractionDigits ?? Math.min(usualLeast, maximumFractionDigits ?? 20);
    const most = maximumFractionDigits ?? Math.max(usualMost, least);
    if (least > most) throw new RangeError('maximumFractionDigits value is out of range.');
    // A string of digits keeps them all.
    const value = typeof given === 'bigint' || (typeof given === 'string' && /^-?[1-9]\d*$/.test(given)) ? BigInt(given) : Number(given);
    let text = value !== value ? 'NaN' : '\u221e';
    if (typeof value === 'bigint' || Number.isFinite(value)) {
      const digits = scaled(value < 0 ? -value : value, most + (style === 'percent' ? 2 : 0)).padStart(most + minimumIntegerDigits, '0');
      const whole = digits.slice(0, digits.length - most);
      const fraction = digits.slice(whole.length).replace(/0+$/, '').padEnd(least, '0');
      text = (useGrouping ? whole.replace(/\B(?=(\d{3})+$)/g, ',') : whole) + (fraction && '.' + fraction);
    }
    const sign = value < 0 || Object.is(value, -0) ? '-' : '';
    return sign + (style === 'currency' ? SIGNS[currency] : '') + text + (style === 'percent' ? '%' : '');
  }

  function toLocaleString(locales, options) {
    return format(this.valueOf(), locales, options);
  }
  for (const { prototype } of [Number, BigInt]) {
    Object.defineProperty(prototype, 'toLocaleString', { value: toLocaleString, writable: true, configurable: true });
  }
  Array.prototype.toLocaleString = function (locales, options) {
    return Array.from(this, (each) => each?.toLocaleString(locales, options) ?? '').join();
  };
  return function NumberFormat(locales, options) {
    return { format: (value) => format(value, locales, options) };
  };
}`;
