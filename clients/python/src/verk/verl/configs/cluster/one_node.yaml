# @package _global_
# Two GPUs, as in the paper.
trainer:
  nnodes: 1
  n_gpus_per_node: 2
