// Writes Protocol Buffers fields. The few messages that verk writes do not earn a schema compiler.
const WIRE = { varint: 0, double: 1, bytes: 2, float: 5 };

function varint(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];
}

/** For field numbers up to 15. */
export function field(number: number, type: keyof typeof WIRE, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([
    Buffer.from([number * 8 + WIRE[type], ...(type === 'bytes' ? varint(body.length) : [])]),
    body,
  ]);
}

export const integerField = (number: number, value: number): Buffer =>
  field(number, 'varint', Buffer.from(varint(value)));

export const textField = (number: number, text: string): Buffer => field(number, 'bytes', Buffer.from(text));
