"""Runs all of the training briefly, on made-up sounds."""

import re
import subprocess
import sys
import unittest
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
import torch

from . import sources
from .pruning import pruned, tiles_of
from .signals import RATE, Signal, single, white

ROOT = Path(__file__).parent.parent


def _write_corpus(folder: Path) -> None:
    rng = np.random.default_rng(1)
    for number in range(3):
        sounds: dict[str, Signal] = {
            "speech": sources.buzzing_voice(rng, 8 * RATE),
            "noise": sources.steady_noise(rng, 2 * RATE),
            "music": sources.held_notes(rng, 4 * RATE),
            "rooms": single(white(rng, 3000) * np.exp(np.linspace(0, -7, 3000))),
        }
        for kind, sound in sounds.items():
            (folder / kind).mkdir(parents=True, exist_ok=True)
            soundfile.write(folder / kind / f"{number}.wav", sound, RATE, "FLOAT")


class Pruning(unittest.TestCase):
    def test_the_inputs_that_stay_stand_in_for_those_that_go(self) -> None:
        torch.manual_seed(1)
        weights, inputs = torch.randn(32, 24), torch.randn(24, 8) @ torch.randn(8, 500)
        thinned = pruned(weights, [torch.eye(32), inputs @ inputs.T], kept=6)
        self.assertEqual(tiles_of(thinned).flatten(2).any(dim=2).sum(dim=1).tolist(), [6, 6])
        error = ((thinned - weights) @ inputs).norm() / (weights @ inputs).norm()
        self.assertLess(float(error), 0.02)


class Training(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(TemporaryDirectory()))

    def train(self, steps: int) -> subprocess.CompletedProcess[str]:
        options = {"work": self.folder, "out": self.folder, "calls": 41, "profile": "dev"}
        command = [sys.executable, "-m", "training", str(self.folder), f"--steps={steps}"]
        command += [f"--{name}={value}" for name, value in options.items()]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)

    def test_it_learns_resumes_and_exports(self) -> None:
        _write_corpus(self.folder)
        first, second = self.train(steps=2), self.train(steps=150)
        self.assertEqual(
            (first.returncode, second.returncode), (0, 0), first.stderr + second.stderr
        )
        before, after = (
            re.findall(r"validation ([\d.]+)", run.stdout)[0] for run in (first, second)
        )
        self.assertLess(float(after), 0.8 * float(before))
        self.assertRegex(second.stderr, r"training network: +1%.* 2/150")
        for name in ("weights.bin", "pytorch_outputs.bin"):
            shipped = ROOT / "src/suppress/network" / name
            self.assertEqual((self.folder / name).stat().st_size, shipped.stat().st_size)

    def test_a_missing_folder_is_named(self) -> None:
        refused = self.train(steps=1)
        self.assertEqual(refused.returncode, 1)
        self.assertIn(f"{self.folder / 'speech'} needs at least two audio files", refused.stderr)
