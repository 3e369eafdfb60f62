# The paper's 5 x 5 maze run at K = 2.
defaults:
  - paper
  - cluster: one_node
  - _self_

hydra:
  searchpath: [pkg://verl.trainer.config]

actor_rollout_ref:
  rollout:
    'n': 16

trainer:
  # verl resumes from a folder of this name, so runs that differ must not share it.
  experiment_name: maze5-k${algorithm.verk.max_attempts}-${algorithm.adv_estimator}-${algorithm.verk.baseline}
  total_epochs: 1
