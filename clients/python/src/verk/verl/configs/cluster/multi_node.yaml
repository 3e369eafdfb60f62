# @package _global_
# Joins a running Ray cluster. Every node calls the Worker, so its address has no default.
trainer:
  nnodes: 2
  n_gpus_per_node: 8

algorithm:
  verk:
    edge_url: ${oc.env:VERK_EDGE_URL,null}

ray_kwargs:
  ray_init:
    address: auto
