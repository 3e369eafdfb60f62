"""Reads [op, {attribute: type}] pairs as JSON, and prints those for which TensorFlow's registry has no GPU kernel."""

import json
import sys

import tensorflow as tf
from tensorflow.python.framework import kernels


def runs_on_gpu(op, types):
    codes = {name: tf.as_dtype(dtype).as_datatype_enum for name, dtype in types.items()}
    return any(
        kernel.device_type in ("GPU", "DEFAULT")
        and not kernel.label
        and all(codes[c.name] in c.allowed_values.list.type for c in kernel.constraint if c.name in codes)
        for kernel in kernels.get_registered_kernels_for_op(op).kernel
    )


print(json.dumps([pair for pair in json.load(sys.stdin) if not runs_on_gpu(*pair)]))
