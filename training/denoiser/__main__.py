"""Simulates calls, trains the denoiser and exports it.

The corpus holds clean/, speech/, noise/, music/, rooms/ and perhaps devices/.
Run it again with the same --work to go on from where it stopped.
"""

import subprocess
import sys

from ..corpus import Corpus, CorpusError, Shelf
from ..examples import build_extractor
from ..options import options
from ..train import trained
from .calls import Calls
from .course import Course
from .export import export
from .model import Denoiser

CALLS_PER_VALIDATION_CALL = 25


def main() -> None:
    args = options("training.denoiser", __doc__, "src/denoise", calls=1_500, steps=30_000)

    def course(split: str, count: int) -> Course:
        cache, is_validation = args.work / "corpus", split == "validation"
        clean = Shelf(args.corpus / "clean", cache, is_validation)
        corpus = Corpus.open(args.corpus, cache, is_validation)
        path = args.work / f"{split}-{args.seed}-{count}.calls"
        if not path.exists():
            Calls.simulate(path, (corpus, clean), build_extractor(args.profile), args.seed, count)
        return Course(corpus, clean, Calls(path))

    try:
        held_out = course("validation", -(-args.calls // CALLS_PER_VALIDATION_CALL))
        splits = course("training", args.calls).losses, held_out.losses
    except (CorpusError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
    export(trained(Denoiser(), splits, args.work / "denoiser.pt", args.steps, args.seed), args.out)


if __name__ == "__main__":
    main()
