"""CAL-GRPO with TRL. Takes TRL's own flags (see --help) and those of `VerkArguments`."""

from dataclasses import dataclass

from datasets import Dataset
from trl import GRPOConfig, TrlParser

from verk.trl import VerkGRPOTrainer


@dataclass
class VerkArguments:
    model: str
    data: str
    max_attempts: int = 2
    estimator: str = "cal"


ours, args = TrlParser((VerkArguments, GRPOConfig)).parse_args_and_config()
trainer = VerkGRPOTrainer(
    ours.model,
    args=args,
    train_dataset=Dataset.from_parquet(ours.data),
    max_attempts=ours.max_attempts,
    estimator=ours.estimator,
)
trainer.train()
trainer.save_model()
