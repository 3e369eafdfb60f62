// The parts of Tinker's protobuf messages that verk uses. The numbers are those of the official SDK's descriptor.
import protobuf from 'protobufjs';
import { VerkError } from '../../../shared/errors.js';
import type { Sample } from '../../model/generation/engine.js';

export const PROTOBUF = 'application/x-protobuf';

export const MESSAGES = protobuf.parse(`syntax = "proto3";
  message Tensor { bytes dense = 1; int32 dtype = 3; repeated int64 shape = 4; }
  message EncodedTextChunk { bytes tokens = 1; }
  message Chunk { EncodedTextChunk encoded_text = 1; }
  message Datum { repeated Chunk model_input = 1; map<string, Tensor> loss_fn_inputs = 2; }
  message ForwardBackwardRequest {
    string model_id = 1; int32 seq_id = 2; repeated Datum data = 3; string loss_fn = 4; bool forward_only = 6;
  }
  message BatchedTensor { bytes data = 1; bytes offsets = 2; int32 dtype = 3; }
  message ArrayRecord { map<string, BatchedTensor> fields = 2; int64 num_datums = 3; }
  message ForwardBackwardOutput { repeated ArrayRecord loss_fn_outputs = 2; }
  message SampledSequence { int32 stop_reason = 1; bytes tokens = 2; bytes logprobs = 3; }
  message SampleResponse { repeated SampledSequence sequences = 1; }
`).root;

const DTYPES = { float32: 1, int64: 2, bfloat16: 4 };
const STOPPED = 0;

/** A sequence for a pass. Each list has a value for every token but the first, which is never predicted. */
export interface PassRow {
  tokens: readonly number[];
  /** Absent in a pass that only scores. */
  loss?: { logProbs: number[]; advantages: number[] };
}

const bytesOf = ({ buffer }: Float32Array | Int32Array | BigInt64Array): Uint8Array => new Uint8Array(buffer);
/** A copy, since a typed array has to be aligned. */
export const aligned = (bytes: Uint8Array): ArrayBuffer => Uint8Array.from(bytes).buffer;

const floats = (values: number[]): object => ({
  dense: bytesOf(Float32Array.from(values)),
  dtype: DTYPES.float32,
  shape: [values.length],
});

function datumOf({ tokens, loss }: PassRow): object {
  const targets = tokens.slice(1);
  const inputs = loss
    ? { logprobs: floats(loss.logProbs), advantages: floats(loss.advantages) }
    : { weights: floats(targets.map(() => 1)) };
  const target_tokens = {
    dense: bytesOf(BigInt64Array.from(targets, BigInt)),
    dtype: DTYPES.int64,
    shape: [targets.length],
  };
  return {
    modelInput: [{ encodedText: { tokens: bytesOf(Int32Array.from(tokens.slice(0, -1))) } }],
    lossFnInputs: { target_tokens, ...inputs },
  };
}

/** At most what a row adds to a request: 4 bytes a token for the input and two lists of floats, and 8 for the targets. */
export const rowBytes = ({ tokens }: PassRow): number => 20 * tokens.length + 128;

/** With `importance_sampling` at the model's own log-probs, the gradient of a token's log-prob is minus its advantage. */
export function encodePass(modelId: string, seqId: number, rows: PassRow[]): Uint8Array {
  const forwardOnly = rows[0].loss === undefined;
  const lossFn = forwardOnly ? 'cross_entropy' : 'importance_sampling';
  return MESSAGES.lookupType('ForwardBackwardRequest')
    .encode({ modelId, seqId, data: rows.map(datumOf), lossFn, forwardOnly })
    .finish();
}

const unreadable = (what: string): VerkError => new VerkError('trainer_failed', `the Tinker server sent ${what}`);

function decoded<Reply, Result>(type: string, bytes: Uint8Array, read: (reply: Reply) => Result): Result {
  try {
    return read(MESSAGES.lookupType(type).decode(bytes) as Reply);
  } catch (error) {
    throw error instanceof VerkError
      ? error
      : unreadable(`a ${type} that cannot be read; it may be too old to speak protobuf`);
  }
}

interface BatchedTensor {
  data: Uint8Array;
  /** int64 places in `data`, in bytes: one more than there are rows. */
  offsets: Uint8Array;
  dtype: number;
}

function rowsOf({ data, offsets, dtype }: BatchedTensor): number[][] {
  if (dtype !== DTYPES.float32 && dtype !== DTYPES.bfloat16) throw unreadable(`log-probs of type ${dtype}`);
  const places = Array.from(new BigInt64Array(aligned(offsets)), Number);
  return places.slice(1).map((end, row) => {
    const raw = aligned(data.subarray(places[row], end));
    // bfloat16 is the upper half of a float32.
    const wide = dtype === DTYPES.float32 ? raw : Uint32Array.from(new Uint16Array(raw), (half) => half << 16).buffer;
    return Array.from(new Float32Array(wide));
  });
}

/** The log-prob of each row's tokens from the second on. */
export function decodeLogProbs(bytes: Uint8Array, rows: PassRow[]): number[][] {
  type Output = { lossFnOutputs: { fields: Record<string, BatchedTensor> }[] };
  const logProbs = decoded('ForwardBackwardOutput', bytes, ({ lossFnOutputs }: Output) =>
    lossFnOutputs.flatMap(({ fields }) => rowsOf(fields.logprobs)),
  );
  const isWhole =
    logProbs.length === rows.length && rows.every(({ tokens }, row) => logProbs[row].length === tokens.length - 1);
  if (isWhole) return logProbs;
  throw unreadable('other than one log-prob for each token');
}

export function decodeSample(bytes: Uint8Array): Sample {
  type Response = { sequences: { stopReason: number; tokens: Uint8Array; logprobs: Uint8Array }[] };
  return decoded('SampleResponse', bytes, ({ sequences: [{ stopReason, tokens, logprobs }] }: Response) => ({
    tokens: Array.from(new Int32Array(aligned(tokens))),
    logProbs: Array.from(new Float32Array(aligned(logprobs))),
    finishReason: stopReason === STOPPED ? 'stop' : 'length',
  }));
}
