"""Simulates calls, extracts their features, trains the suppressor's networks and exports them.

The corpus holds speech/, noise/, music/, rooms/ and perhaps devices/.
Run it again with the same --work to go on from where it stopped.
"""

import subprocess
import sys
from functools import partial

from . import calls, examples
from .corpus import Corpus, CorpusError
from .export import export
from .loss import losses_on
from .model import Detector, Network
from .options import options
from .train import trained

#: The detector is small, and needs only one step for this many of the network.
STEPS_PER_DETECTOR_STEP = 10
CALLS_PER_VALIDATION_CALL = 40


def main() -> None:
    args = options("training", __doc__, "src/suppress/network", calls=8_000, steps=30_000)

    def examples_of(split: str, count: int) -> examples.Examples:
        corpus = Corpus.open(args.corpus, args.work / "corpus", split == "validation")
        paths = calls.simulated(corpus, args.work / "calls" / split, args.seed, count)
        return examples.extracted(examples.build_extractor(args.profile), paths, args.work)

    try:
        held_out = examples_of("validation", -(-args.calls // CALLS_PER_VALIDATION_CALL))
        both = partial(losses_on, examples_of("training", args.calls)), partial(losses_on, held_out)
    except (CorpusError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
    network = trained(Network(), both, args.work / "network.pt", args.steps, args.seed)
    detector_steps = -(-args.steps // STEPS_PER_DETECTOR_STEP)
    detector = trained(Detector(), both, args.work / "detector.pt", detector_steps, args.seed)
    export(network, detector, args.out)


if __name__ == "__main__":
    main()
