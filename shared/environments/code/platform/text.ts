/** Base64 and UTF-8. */
export const TEXT = String.raw`(lack) => {
  const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
  const invalid = () => Object.assign(new Error('Invalid character'), { name: 'InvalidCharacterError' });

  globalThis.btoa = function btoa(value) {
    const text = String(value);
    if (/[^\0-\xff]/.test(text)) throw invalid();
    let out = '';
    for (let at = 0; at < text.length; at += 3) {
      const bits = (text.charCodeAt(at) << 16) | (text.charCodeAt(at + 1) << 8) | text.charCodeAt(at + 2);
      for (let n = 0; n < 4; n++) out += at + n > text.length ? '=' : DIGITS[(bits >> (18 - 6 * n)) & 63];
    }
    return out;
  };
  globalThis.atob = function atob(value) {
    let text = String(value).replace(/[\t\n\f\r ]/g, '');
    if (text.length % 4 === 0) text = text.replace(/==?$/, '');
    if (text.length % 4 === 1 || /[^A-Za-z0-9+/]/.test(text)) throw invalid();
    let out = '';
    for (let at = 0, bits = 0; at < text.length; at++) {
      bits = (bits << 6) | DIGITS.indexOf(text[at]);
      if (at % 4 > 0) out += String.fromCharCode((bits >> (6 - 2 * (at % 4))) & 255);
    }
    return out;
  };

  globalThis.TextEncoder = class TextEncoder {
    get encoding() { return 'utf-8'; }
    encode(text = '') {
      return Uint8Array.from(unescape(encodeURIComponent(String(text).toWellFormed())), (byte) => byte.charCodeAt(0));
    }
    encodeInto() { lack('TextEncoder.encodeInto'); }
  };
  globalThis.TextDecoder = class TextDecoder {
    constructor(label = 'utf-8', { fatal = false, ignoreBOM = false } = {}) {
      Object.assign(this, { encoding: String(label).toLowerCase().replace('utf8', 'utf-8'), fatal, ignoreBOM });
    }
    decode(data = new ArrayBuffer(0), options) {
      if (this.encoding !== 'utf-8' || options?.stream) lack('TextDecoder for a stream, or for other text than UTF-8');
      const isView = ArrayBuffer.isView(data);
      if (!isView && !(data instanceof ArrayBuffer)) throw new TypeError('decode takes a buffer or a view of one');
      const bytes = isView ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : new Uint8Array(data);
      // Each match is one sequence of bytes, or as much of its start as is valid.
      const sequences = /\xe0[\xa0-\xbf][\x80-\xbf]?|\xed[\x80-\x9f][\x80-\xbf]?|[\xe1-\xec\xee\xef][\x80-\xbf]{0,2}|(?:\xf0[\x90-\xbf]|\xf4[\x80-\x8f]|[\xf1-\xf3][\x80-\xbf])[\x80-\xbf]{0,2}|[\xc2-\xdf][\x80-\xbf]|[\x80-\xff]/g;
      const text = Array.from(bytes, (byte) => String.fromCharCode(byte)).join('').replace(sequences, (sequence) => {
        try {
          return decodeURIComponent(escape(sequence));
        } catch {
          if (this.fatal) throw new TypeError('The encoded data was not valid for encoding utf-8');
          return '\ufffd';
        }
      });
      return this.ignoreBOM ? text : text.replace(/^\ufeff/, '');
    }
  };
}`;
