from collections.abc import Sequence
from typing import Any

import torch

from verk.trajectory import Trajectory, attempt_spans
from verk.trl.value_probe import Features, fold


def failure_features(model: Any, decoder: Any, trajectories: Sequence[Trajectory], batch_size: int) -> list[Features]:
    """From the last hidden state before each retry. `decoder` is the part of `model` below its head.

    Every process makes as many passes, whatever failed: under FSDP and ZeRO-3 one that sat out would hang the others.
    """
    device = decoder.device
    outputs: list[torch.Tensor] = []
    # `output_hidden_states` would keep every layer's.
    hook = decoder.register_forward_hook(lambda _module, _inputs, output: outputs.append(output[0]))
    features: list[Features] = []
    try:
        for first in range(0, len(trajectories), batch_size):
            batch = trajectories[first : first + batch_size]
            ends = [[len(own.prompt_ids) + span.start - 1 for span in attempt_spans(own.mask)[1:]] for own in batch]
            length = 1 + max(max(own, default=0) for own in ends)
            # Padding on the right comes after all that is read, so it needs no mask.
            ids = torch.tensor([(own.context + [0] * length)[:length] for own in batch], device=device)
            with torch.no_grad():
                model(input_ids=ids, use_cache=False, logits_to_keep=1)
            hidden = outputs.pop()  # (batch, length, width)
            features += [fold(hidden[row, own]).tolist() if own else [] for row, own in enumerate(ends)]
    finally:
        hook.remove()
    return features
