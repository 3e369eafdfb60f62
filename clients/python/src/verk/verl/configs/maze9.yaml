# The paper's 9 x 9 maze run at K = 2.
defaults:
  - paper
  - cluster: one_node
  - _self_

hydra:
  searchpath: [pkg://verl.trainer.config]

algorithm:
  verk:
    max_attempt_tokens: 1024

data:
  max_response_length: 2304

actor_rollout_ref:
  rollout:
    'n': 16

trainer:
  # verl resumes from a folder of this name, so runs that differ must not share it.
  experiment_name: maze9-k${algorithm.verk.max_attempts}-${algorithm.adv_estimator}-${algorithm.verk.baseline}
  total_epochs: 1
