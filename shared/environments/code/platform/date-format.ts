/** The usual forms of dates and times in American English, in UTC, which is the sandbox's time zone. */
export const DATE_FORMAT = String.raw`(lack, optionsOf) => {
  const DAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
  const MONTHS = 'January February March April May June July August September October November December'.split(' ');
  const [NUMBERS, NAMES] = [['numeric', '2-digit'], ['long', 'short']];
  const ALLOWED = {
    weekday: NAMES, year: NUMBERS, month: [...NUMBERS, ...NAMES], day: NUMBERS,
    hour: NUMBERS, minute: NUMBERS, second: NUMBERS, hour12: [true], timeZone: ['UTC'],
  };
  const DATE = { year: 'numeric', month: 'numeric', day: 'numeric' };
  const TIME = { hour: 'numeric', minute: '2-digit', second: '2-digit' };
  const number = (value, form) => form && (form === '2-digit' ? String(value % 100).padStart(2, '0') : String(value));
  const name = (word, form) => form && (form === 'long' ? word : word.slice(0, 3));
  const joined = (separator, ...parts) => parts.filter(Boolean).join(separator);
  const odd = () => lack('that form of date');

  function dateText(date, { weekday, year, month, day }) {
    if (!month && [weekday, year, day].filter(Boolean).length > 1) odd();
    if (weekday && month && !day) odd();
    const [y, d] = [number(date.getUTCFullYear(), year), number(date.getUTCDate(), day)];
    const text = NAMES.includes(month)
      ? joined(day ? ', ' : ' ', joined(' ', name(MONTHS[date.getUTCMonth()], month), d), y)
      : joined('/', number(date.getUTCMonth() + 1, month), d, y);
    return joined(', ', name(DAYS[date.getUTCDay()], weekday), text);
  }

  function timeText(date, { hour, minute, second }) {
    if (hour ? second && !minute : minute || second) odd();
    const parts = [number(date.getUTCHours() % 12 || 12, hour), number(date.getUTCMinutes(), minute && '2-digit'), number(date.getUTCSeconds(), second && '2-digit')];
    return hour ? joined(':', ...parts) + (date.getUTCHours() < 12 ? ' AM' : ' PM') : '';
  }

  // The fields of 'defaults' are shown unless one of those of the kind that is 'asked' for is named.
  function format(date, locales, given, asked, defaults) {
    const named = optionsOf('DateTimeFormat', locales, given, ALLOWED);
    const has = { date: named.weekday || named.year || named.month || named.day, time: named.hour || named.minute || named.second };
    const options = asked.some((kind) => has[kind]) ? named : { ...named, ...defaults };
    if (date.getUTCFullYear() < 1) odd();
    const [day, time] = [dateText(date, options), timeText(date, options)];
    if (day && time && !(options.month && options.day)) odd();
    return joined(options.month === 'long' ? ' at ' : ', ', day, time);
  }

  for (const [method, asked, defaults] of [
    ['toLocaleDateString', ['date'], DATE],
    ['toLocaleTimeString', ['time'], TIME],
    ['toLocaleString', ['date', 'time'], { ...DATE, ...TIME }],
  ]) {
    Date.prototype[method] = function (locales, options) {
      return Number.isNaN(this.getTime()) ? 'Invalid Date' : format(this, locales, options, asked, defaults);
    };
  }
  return function DateTimeFormat(locales, options) {
    return {
      format(given = Date.now()) {
        const date = new Date(Number(given));
        if (Number.isNaN(date.getTime())) throw new RangeError('Invalid time value');
        return format(date, locales, options, ['date', 'time'], DATE);
      },
    };
  };
}`;
