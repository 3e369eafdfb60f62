"""Chooses where to compute."""

from dataclasses import dataclass

import torch

from .fault import Fault


@dataclass
class Device:
    type: str
    """PyTorch's name, which is `cuda` for ROCm too."""
    name: str
    has_bfloat16: bool
    free_bytes: int | None
    """None where it is the machine's own memory."""


def choose_device(gpu: bool | None = None, threads: int | None = None) -> Device:
    """True demands a GPU, and False keeps to the CPU."""
    if threads:
        torch.set_num_threads(threads)
    if gpu is not False and torch.cuda.is_available():
        # float32 is to mean float32, and cuDNN's attention makes a new plan for each length that it meets.
        torch.backends.cudnn.allow_tf32 = False
        torch.backends.cuda.enable_cudnn_sdp(False)
        torch.use_deterministic_algorithms(False)
        name = f"{torch.cuda.get_device_name()} ({'ROCm' if torch.version.hip else 'CUDA'})"
        return Device("cuda", name, torch.cuda.is_bf16_supported(False), torch.cuda.mem_get_info()[0])
    if gpu is not False and torch.backends.mps.is_available():
        has_bfloat16 = torch.backends.mps.is_macos_or_newer(14, 0)
        return Device("mps", "Apple GPU (MPS)", has_bfloat16, torch.mps.recommended_max_memory())
    if gpu:
        raise Fault("no_gpu", f"gpu: PyTorch {torch.__version__} finds no GPU here; `verk doctor` says more")
    # Otherwise threads add into one gradient in any order, and a resume is not exact.
    torch.use_deterministic_algorithms(True, warn_only=True)
    torch.utils.deterministic.fill_uninitialized_memory = False
    return Device("cpu", "CPU", False, None)


def is_out_of_memory(error: BaseException) -> bool:
    """Only CUDA's allocator has a class for this."""
    signs = ("out of memory", "can't allocate memory", "cannot allocate memory", "invalid buffer size", "alloc_failed")
    return isinstance(error, MemoryError | torch.OutOfMemoryError) or any(sign in str(error).lower() for sign in signs)
