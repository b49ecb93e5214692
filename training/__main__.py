"""Simulates calls, extracts their features, trains the suppressor's networks and exports them.

Run it again with the same --work to go on from where it stopped.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import torch

from . import calls, examples
from .corpus import Corpus, CorpusError
from .export import export
from .model import Detector, Network
from .train import trained

#: The detector is small, and needs only one step for this many of the network.
STEPS_PER_DETECTOR_STEP = 10
CALLS_PER_VALIDATION_CALL = 40


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number over 0")
    return int(text)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    add = parser.add_argument
    add("corpus", type=Path, help="holds speech/, noise/, music/, rooms/ and perhaps devices/")
    add("--work", type=Path, default=Path("target/training"), help="for calls and checkpoints")
    add("--out", type=Path, default=Path("src/suppress/network"), help="for the weights")
    add("--calls", type=_positive, default=8_000, help="to simulate, at 3 MB each")
    add("--steps", type=_positive, default=30_000)
    add("--seed", type=_positive, default=1)
    add("--threads", type=_positive, default=1)
    add("--profile", default="release", help="in which cargo builds the feature extractor")
    return parser.parse_args()


def main() -> None:
    args = _arguments()
    torch.manual_seed(args.seed)
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)

    def examples_of(split: str, count: int) -> examples.Examples:
        corpus = Corpus.open(args.corpus, args.work / "corpus", split == "validation")
        paths = calls.simulated(corpus, args.work / "calls" / split, args.seed, count)
        return examples.extracted(examples.build_extractor(args.profile), paths, args.work)

    try:
        held_out = examples_of("validation", -(-args.calls // CALLS_PER_VALIDATION_CALL))
        both = examples_of("training", args.calls), held_out
    except (CorpusError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
    network = trained(Network(), both, args.work / "network.pt", args.steps, args.seed)
    detector_steps = -(-args.steps // STEPS_PER_DETECTOR_STEP)
    detector = trained(Detector(), both, args.work / "detector.pt", detector_steps, args.seed)
    export(network, detector, args.out)


if __name__ == "__main__":
    main()
