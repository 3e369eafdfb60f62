from verk.trl.reward import VerkReward
from verk.trl.trainer import VerkGRPOTrainer

__all__ = ["VerkGRPOTrainer", "VerkReward"]
