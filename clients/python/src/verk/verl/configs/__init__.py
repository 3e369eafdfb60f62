"""Launch configs. Hydra finds them only in a package."""

from omegaconf import OmegaConf

OmegaConf.register_new_resolver("verk_sum", lambda *terms: sum(terms), replace=True)
