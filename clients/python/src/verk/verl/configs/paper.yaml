# What the paper's MATH and maze runs share. Launch with math, maze5 or maze9.
defaults:
  - ppo_trainer
  - _self_

algorithm:
  adv_estimator: verk_cal # or verk_tl, verk_nal, verk_cal_exact
  norm_adv_by_std_in_grpo: true
  use_kl_in_reward: false
  verk:
    max_attempts: 2
    max_attempt_tokens: 512
    baseline: mean # or leave-one-out
    feedback: null # replaces the environment's message after a wrong attempt
    reasoning_tags: null
    edge_url: ${oc.env:VERK_EDGE_URL,'http://127.0.0.1:8787'}

data:
  train_files: null
  val_files: null
  train_batch_size: 256
  max_prompt_length: 2048 # ours: the paper gives none
  max_response_length: 1280 # all attempts and the feedback between them
  filter_overlong_prompts: true

actor_rollout_ref:
  model:
    path: Qwen/Qwen3-4B-Instruct-2507
  actor:
    optim:
      lr: 1.0e-6
    ppo_mini_batch_size: 64
    ppo_micro_batch_size_per_gpu: 8
    use_dynamic_bsz: true
    clip_ratio: 0.2
    entropy_coeff: 0
    use_kl_loss: true
    kl_loss_coef: 0.001
  rollout:
    name: sglang # or vllm
    # Without it the engine wants a cache for the model's 262,144 tokens, and does not start. SGLang keeps one token back.
    max_model_len: ${verk_sum:${.prompt_length},${.response_length},1}
    tensor_model_parallel_size: 1
    temperature: 0.6
    top_p: 0.95
    top_k: 20
    val_kwargs:
      do_sample: true
      temperature: ${..temperature}
      top_p: ${..top_p}
      top_k: ${..top_k}
    agent:
      default_agent_loop: verk_attempts

trainer:
  project_name: verk
  logger: [console]
  test_freq: 5
  save_freq: 20
