"""Repeats a one-attempt LoRA run with TRL's GRPOTrainer, on its problems and settings: `grpo_step.py RUN_FOLDER`."""

import json
import re
import sys
from pathlib import Path
from statistics import fmean
from time import perf_counter, process_time

import torch
from datasets import Dataset
from peft import LoraConfig
from transformers import TrainerCallback
from trl import GRPOConfig, GRPOTrainer


class Stopwatch(TrainerCallback):
    def __init__(self) -> None:
        self.steps: list[dict[str, float]] = []
        self.started = 0.0
        self.cpu_started = 0.0

    def on_step_begin(self, *_args: object, **_kwargs: object) -> None:
        self.started = perf_counter()
        self.cpu_started = process_time()

    def reward(
        self, completions: list[list[dict[str, str]]], completion_ids: list[list[int]], answer: list[str], **_: object
    ) -> list[float]:
        """Also marks the end of sampling. TRL has run the reference model by then, which verk counts as update."""
        self.steps.append({"sampling": perf_counter() - self.started, "tokens": sum(map(len, completion_ids))})
        boxes = [re.findall(r"\\boxed\{\s*(.*?)\s*\}", messages[-1]["content"]) for messages in completions]
        return [float(found[-1:] == [gold]) for found, gold in zip(boxes, answer, strict=True)]

    def on_step_end(self, *_args: object, **_kwargs: object) -> None:
        if torch.cuda.is_initialized():
            torch.cuda.synchronize()
        step = self.steps[-1]
        step["cpuSeconds"] = process_time() - self.cpu_started
        step["seconds"] = perf_counter() - self.started
        step["update"] = step["seconds"] - step["sampling"]


def read_problems(path: Path, prompts: dict[str, str]) -> Dataset:
    def messages(problem: str) -> list[dict[str, str]]:
        user = prompts["user"].replace("{problem}", problem)
        system = [{"role": "system", "content": prompts["system"]}] if "system" in prompts else []
        return [*system, {"role": "user", "content": user}]

    rows = map(json.loads, path.read_text().splitlines())
    return Dataset.from_list([{"prompt": messages(row["problem"]), "answer": row["answer"]} for row in rows])


def main(run: Path) -> None:
    config = json.loads((run / "config.json").read_text())
    update, sampling, lora = config["update"], config["sampling"], config["lora"]
    torch.set_num_threads(config["threads"])
    arguments = GRPOConfig(
        str(run.parent / "trl"),
        use_cpu=not config["gpu"],
        bf16=config["precision"] == "bfloat16",
        model_init_kwargs={"dtype": getattr(torch, config["precision"])},
        seed=config["seed"],
        max_steps=config["steps"],
        num_generations=config["groupSize"],
        # All of a step is sampled in one batch, and then trained on a group at a time.
        per_device_train_batch_size=config["groupSize"],
        gradient_accumulation_steps=config["problemsPerStep"],
        max_completion_length=sampling["maxTokens"],
        temperature=float(sampling["temperature"]),
        top_k=sampling.get("topK") or 0,
        top_p=float(sampling.get("topP") or 1),
        beta=update["klCoefficient"],
        epsilon=update["clip"],
        learning_rate=update["learningRate"],
        lr_scheduler_type="constant",
        gradient_checkpointing=update["recompute"],
        logging_steps=1,
        report_to="none",
        save_strategy="no",
        disable_tqdm=True,
    )
    targets = "all-linear" if lora["targets"] == ["all-linear"] else lora["targets"]
    stopwatch = Stopwatch()
    trainer = GRPOTrainer(
        config["model"]["path"],
        reward_funcs=stopwatch.reward,
        args=arguments,
        train_dataset=read_problems(Path(config["data"]["train"]), config["prompts"]),
        peft_config=LoraConfig(task_type="CAUSAL_LM", r=lora["rank"], lora_alpha=lora["alpha"], target_modules=targets),
        callbacks=[stopwatch],
    )
    trainer.train()
    # The first step is the warm-up.
    steps = stopwatch.steps[1:]
    print(json.dumps({key: fmean(step[key] for step in steps) for key in steps[0]}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
