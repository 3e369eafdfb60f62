"""Reads verk's requests with the official SDK's messages, and writes replies with them."""

import json
import sys

import numpy as np
from tinker.proto import tinker_public_pb2 as pb

DTYPES = {pb.DTYPE_FLOAT32: np.float32, pb.DTYPE_INT64: np.int64}


def read(text: str) -> dict[str, object]:
    request = pb.ForwardBackwardRequest.FromString(bytes.fromhex(text))
    rows = [
        {
            "input": np.frombuffer(datum.model_input[0].encoded_text.tokens, np.int32).tolist(),
            **{
                name: np.frombuffer(tensor.dense, DTYPES[tensor.dtype]).reshape(tensor.shape).tolist()
                for name, tensor in datum.loss_fn_inputs.items()
            },
        }
        for datum in request.data
    ]
    head = {"model": request.model_id, "seq": request.seq_id, "loss": request.loss_fn}
    return {**head, "forwardOnly": request.forward_only, "rows": rows}


def scores() -> bytes:
    """Two records, as a server that splits a pass gives them. The second is in bfloat16."""
    output = pb.ForwardBackwardOutput(loss_fn_output_type="ArrayRecord", metrics={"loss:sum": 1.0})
    whole = np.array([-0.5, -1.25, -2.0], np.float32).tobytes()
    halves = (np.array([-3.5], np.float32).view(np.uint32) >> 16).astype(np.uint16).tobytes()
    for data, ends, dtype in [(whole, [0, 8, 12], pb.DTYPE_FLOAT32), (halves, [0, 2], pb.DTYPE_BFLOAT16)]:
        tensor = pb.BatchedTensor(data=data, offsets=np.array(ends, np.int64).tobytes(), dtype=dtype)
        output.loss_fn_outputs.add(num_datums=len(ends) - 1, fields={"logprobs": tensor, "elementwise_loss": tensor})
    return output.SerializeToString()


def sample(reason: int) -> bytes:
    tokens, log_probs = np.array([9, 151645], np.int32), np.array([-0.25, -4.0], np.float32)
    sequence = pb.SampledSequence(stop_reason=reason, tokens=tokens.tobytes(), logprobs=log_probs.tobytes())
    return pb.SampleResponse(sequences=[sequence], prompt_cache_hit_tokens=3).SerializeToString()


replies = [scores(), sample(pb.STOP_REASON_STOP), sample(pb.STOP_REASON_LENGTH)]
print(json.dumps({"requests": [read(text) for text in sys.argv[1:]], "replies": [each.hex() for each in replies]}))
