"""Trains the tiny model and records what TRL's own loss is given. Also a script, for runs in several processes."""

import json
import sys
from pathlib import Path
from unittest.mock import patch

from datasets import Dataset
from tiny import row
from trl import GRPOConfig, GRPOTrainer

from verk import Client
from verk.trl import VerkGRPOTrainer

# The last problem has no gold answer.
ANSWERS = ["1", "2", ""]
GROUP, ATTEMPTS, STEPS = 8, 3, 4


def config(out, **changes):
    settings = {
        "use_cpu": True,
        "bf16": False,
        "gradient_checkpointing": False,
        "report_to": "none",
        "save_strategy": "no",
        "disable_tqdm": True,
        "logging_steps": 1,
        "learning_rate": 1e-2,
        "max_steps": STEPS,
        "num_generations": GROUP,
        "max_completion_length": 5,
        "per_device_train_batch_size": GROUP,
    }
    return GRPOConfig(str(out), **settings | changes)


def train(model_dir, url, out, processes, estimator="cal"):
    """Each step is on all three problems. In two processes, the middle group is split between them."""
    micro_batches = len(ANSWERS) * GROUP // 4 // processes
    args = config(out, per_device_train_batch_size=4, gradient_accumulation_steps=micro_batches, beta=0.01)
    data = Dataset.from_list([row(answer, words) for words, answer in enumerate(ANSWERS, 1)])
    trainer = VerkGRPOTrainer(
        model_dir, args=args, train_dataset=data, max_attempts=ATTEMPTS, estimator=estimator, client=Client(url)
    )
    rows, real_loss = [], GRPOTrainer._compute_loss

    def recording_loss(self, model, inputs):
        for n in range(len(inputs["advantages"])):
            rows.append(
                {
                    "step": self.state.global_step,
                    "process": self.accelerator.process_index,
                    "prompt_length": inputs["prompt_mask"][n].sum().item(),
                    "ids": inputs["completion_ids"][n].tolist(),
                    "mask": (inputs["completion_mask"][n] * inputs["tool_mask"][n]).tolist(),
                    "advantages": inputs["advantages"][n].tolist(),
                }
            )
        return real_loss(self, model, inputs)

    with patch.object(GRPOTrainer, "_compute_loss", recording_loss):
        trainer.train()
    record = {"rows": rows, "logs": trainer.state.log_history, "weights": trainer.model.lm_head.weight.tolist()}
    Path(out, f"record-{trainer.accelerator.process_index}.json").write_text(json.dumps(record))
    trainer.accelerator.end_training()


if __name__ == "__main__":
    train(*sys.argv[1:4], processes=2, estimator=sys.argv[4])
