// TensorBoard's event files: TFRecords of `Event` messages. The field numbers are from event.proto and summary.proto.
import crc32c from 'crc-32/crc32c.js';
import { field, integerField, textField } from '../../base/protobuf.js';

const SESSION_START = 1;

function filled(length: number, write: (bytes: Buffer) => void): Buffer {
  const bytes = Buffer.alloc(length);
  write(bytes);
  return bytes;
}

function maskedChecksum(data: Buffer): Buffer {
  const checksum = crc32c.buf(data);
  return filled(4, (bytes) => bytes.writeUInt32LE((((checksum >>> 15) | (checksum << 17)) + 0xa282ead8) >>> 0));
}

function record(wallTime: number, step: number, content: Buffer): Buffer {
  const time = filled(8, (bytes) => bytes.writeDoubleLE(wallTime));
  const event = Buffer.concat([field(1, 'double', time), integerField(2, step), content]);
  const length = filled(8, (bytes) => bytes.writeUInt32LE(event.length));
  return Buffer.concat([length, maskedChecksum(length), event, maskedChecksum(event)]);
}

/** Begins a file. The session's start tells a TensorBoard that is running to forget the file before. */
export function fileHeader(wallTime: number): Buffer {
  return Buffer.concat([
    record(wallTime, 0, textField(3, 'brain.Event:2')),
    record(wallTime, 0, field(7, 'bytes', integerField(1, SESSION_START))),
  ]);
}

export function scalarEvent(wallTime: number, step: number, scalars: [tag: string, value: number][]): Buffer {
  const values = scalars.map(([tag, value]) => {
    const float = filled(4, (bytes) => bytes.writeFloatLE(value));
    return field(1, 'bytes', textField(1, tag), field(2, 'float', float));
  });
  return record(wallTime, step, field(5, 'bytes', ...values));
}
