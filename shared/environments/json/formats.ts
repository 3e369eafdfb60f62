// The common values of `format`. Where zod and Pydantic differ, a text that either takes fits; zod adds a `pattern` of its own.
import { z } from 'zod';

export interface Format {
  /** To follow "must be". */
  wanted: string;
  fits(text: string): boolean;
}

const CLOCK = String.raw`(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?`;
const OFFSET = String.raw`(?:Z|[+-](?:[01]\d|2[0-3]):?[0-5]\d)`;
const TIME = new RegExp(`^${CLOCK}${OFFSET}?$`, 'i');
const TIME_WITH_OFFSET = new RegExp(`^T${CLOCK}${OFFSET}$`, 'i');
const AMOUNT = String.raw`\d{1,30}(?:[.,]\d{1,30})?`;
const units = (letters: string): string => [...letters].map((letter) => `(?:${AMOUNT}${letter})?`).join('');
const DURATION = new RegExp(`^[+-]?P(?!$)${units('YMWD')}(?:T(?!$)${units('HMS')})?$`);
const LABEL = /^[\p{L}\p{N}](?:[\p{L}\p{M}\p{N}-]{0,61}[\p{L}\p{M}\p{N}])?$/u;
const MAILBOX = /^[^\s\p{C}@<>()[\]\\,;:".]+$/u;
/** No text of these formats but a URI is longer, so no test is ever given more. */
const MOST_CHARACTERS = 320;

const isDate = (text: string): boolean => z.regexes.date.test(text);
const isIpv4 = (text: string): boolean => z.regexes.ipv4.test(text);
const isIpv6 = (text: string): boolean => /^[\da-f:.]+$/i.test(text) && URL.canParse(`http://[${text}]`);
const isHostname = (text: string): boolean =>
  text.length <= 254 &&
  text
    .replace(/\.$/, '')
    .split('.')
    .every((label) => LABEL.test(label));

function isEmail(text: string): boolean {
  const [mailbox, host = '', ...more] = text.split('@');
  const isDomain = /\.[^.]*[^.\d]$/.test(host) && isHostname(host);
  return more.length === 0 && isDomain && mailbox.split('.').every((part) => MAILBOX.test(part));
}

const short = (wanted: string, fits: Format['fits']): Format => ({
  wanted,
  fits: (text) => text.length <= MOST_CHARACTERS && fits(text),
});

const hyphenated = (text: string): string => text.replace(/^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/, '$1-$2-$3-$4-$5');

function isNetwork(text: string, version: 'v4' | 'v6'): boolean {
  const [, address = '', length = '0'] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  return version === 'v4' ? isIpv4(address) && Number(length) <= 32 : isIpv6(address) && Number(length) <= 128;
}

const uuidOfVersion = (version: number): [string, Format] => [
  `uuid${version}`,
  short(`a UUID of version ${version}`, (text) => z.regexes.uuid(version).test(hyphenated(text))),
];

const DATE_TIME = 'a date and time such as "2025-03-05T14:30:00Z"';
const FORMATS = new Map<string, Format>([
  ['date', short('a date such as "2025-03-05"', isDate)],
  ['time', short('a time such as "14:30:00"', (text) => TIME.test(text))],
  ['date-time', short(DATE_TIME, (text) => isDate(text.slice(0, 10)) && TIME_WITH_OFFSET.test(text.slice(10)))],
  ['duration', short('a duration such as "P3DT4H30M"', (text) => DURATION.test(text))],
  ['email', short('an email address', isEmail)],
  ['hostname', short('a host name', isHostname)],
  ['ipv4', short('an IPv4 address', isIpv4)],
  ['ipv6', short('an IPv6 address', isIpv6)],
  ['ipvanyaddress', short('an IP address', (text) => isIpv4(text) || isIpv6(text))],
  ['ipv4network', short('an IPv4 network such as "10.0.0.0/8"', (text) => isNetwork(text, 'v4'))],
  ['ipv6network', short('an IPv6 network such as "fd00::/8"', (text) => isNetwork(text, 'v6'))],
  ['uri', { wanted: 'a URL with its scheme, such as "https://example.com"', fits: (text) => URL.canParse(text) }],
  ['uuid', short('a UUID such as "3f2b8c1e-5d4a-4e6f-9a7b-0c1d2e3f4a5b"', (text) => z.regexes.guid.test(text))],
  ...[1, 3, 4, 5, 6, 7, 8].map(uuidOfVersion),
]);

const LOCAL_DATE_TIME = short(
  DATE_TIME,
  (text) => isDate(text.slice(0, 10)) && /^[T ]/i.test(text.slice(10)) && TIME.test(text.slice(11)),
);
/** Pydantic also takes a bare date for a date and time, and a UUID without its hyphens. */
const PYDANTIC_FORMATS = new Map<string, Format>([
  ['date-time', short(DATE_TIME, (text) => isDate(text) || LOCAL_DATE_TIME.fits(text))],
  ['uuid', short('a UUID', (text) => z.regexes.guid.test(hyphenated(text)))],
]);

/** Undefined for a format that verk does not know, which is then only a remark. */
export function formatNamed(name: string, where: { isPydantic: boolean; hasPattern: boolean }): Format | undefined {
  // zod's pattern says whether an offset is needed.
  if (name === 'date-time' && where.hasPattern) return LOCAL_DATE_TIME;
  return (where.isPydantic && PYDANTIC_FORMATS.get(name)) || FORMATS.get(name);
}
