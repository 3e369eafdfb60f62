"""transformers' side of the sampling section: takes a SamplingJob as JSON, and prints a SamplingResult."""

import json
import sys
from time import perf_counter

import torch
from transformers import AutoModelForCausalLM, GenerationConfig


def main(job_json: str) -> None:
    job = json.loads(job_json)
    torch.set_num_threads(job["threads"])
    torch.manual_seed(0)
    model = AutoModelForCausalLM.from_pretrained(job["model"], dtype=torch.float32)
    # Without the folder's own settings there is no stop token, penalty or truncation, as on verk's side.
    model.generation_config = GenerationConfig()

    @torch.inference_mode()
    def seconds(new_tokens: int) -> float:
        ids = torch.tensor(job["prompts"])
        started = perf_counter()
        model.generate(
            ids,
            attention_mask=torch.ones_like(ids),
            do_sample=True,
            temperature=float(job["temperature"]),
            top_k=0,
            use_cache=True,
            max_new_tokens=new_tokens,
        )
        return perf_counter() - started

    seconds(job["warmUpTokens"])
    print(json.dumps({"firstSeconds": seconds(1), "seconds": seconds(job["newTokens"])}))


if __name__ == "__main__":
    main(sys.argv[1])
