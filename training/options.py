"""What the commands that train have in common."""

import argparse
import ctypes
import platform
from pathlib import Path

import torch


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number over 0")
    return int(text)


def _keep_freed_memory() -> None:
    """Otherwise glibc maps every large tensor anew, and page faults take much of the time."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, most_mappings = -1, -4
        ctypes.CDLL(None).mallopt(trim_threshold, 1 << 30)
        ctypes.CDLL(None).mallopt(most_mappings, 0)


def in_fewer_bits() -> torch.autocast:
    """Products of matrices take 16 bits in here, on a processor where that is faster."""
    return torch.autocast("cpu", enabled=bool(torch.cpu.get_capabilities().get("avx512_bf16")))


def options(
    package: str, about: str | None, out: str, calls: int, steps: int
) -> argparse.Namespace:
    """Reads the command line, whose defaults these are, and sets PyTorch up by it."""
    parser = argparse.ArgumentParser(prog=f"python -m {package}", description=about)
    add = parser.add_argument
    add("corpus", type=Path, help="the folder that holds the folders of sounds")
    add("--work", type=Path, default=Path("target/training"), help="for calls and checkpoints")
    add("--out", type=Path, default=Path(out), help="for the weights")
    add("--calls", type=_positive, default=calls, help="to simulate, at up to 3 MB each")
    add("--steps", type=_positive, default=steps)
    add("--seed", type=_positive, default=1)
    add("--threads", type=_positive, default=1)
    add("--profile", default="release", help="in which cargo builds the feature extractor")
    args = parser.parse_args()
    torch.manual_seed(args.seed)
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)
    _keep_freed_memory()
    return args
