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
from torch import Tensor

from . import sources
from .denoiser.bank import BANDS, synthesised
from .denoiser.loss import spectral_products, spectrum_error
from .denoiser.means import running_mean
from .pruning import pruned, tiles_of
from .signals import RATE, Signal, single, white

ROOT = Path(__file__).parent.parent


def _write_corpus(folder: Path) -> None:
    rng = np.random.default_rng(1)
    for number in range(3):
        sounds: dict[str, Signal] = {
            "speech": sources.buzzing_voice(rng, 8 * RATE),
            "clean": sources.buzzing_voice(rng, 8 * RATE),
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


class Gradients(unittest.TestCase):
    def test_those_that_are_written_out_match_differences(self) -> None:
        torch.manual_seed(1)
        bands, talker = torch.randn(2, 90, 1, BANDS), torch.randn(1, 7168)
        rates, first = torch.rand(2, 90, 1, BANDS), torch.randn(2, 1, BANDS)

        def loss(bands: Tensor, rates: Tensor) -> Tensor:
            output = synthesised(running_mean(bands, rates, first))[:, : talker.shape[1]]
            return spectrum_error(*spectral_products(output, talker))

        inputs = [bands.requires_grad_(), rates.requires_grad_()]
        for at, gradient in enumerate(torch.autograd.grad(loss(*inputs), inputs)):
            step = 0.05 * gradient / gradient.norm()
            up, down = (
                [it + sign * step * (it is inputs[at]) for it in inputs] for sign in (1, -1)
            )
            slope = (loss(*up) - loss(*down)) / (gradient * step).sum()
            self.assertAlmostEqual(slope.item(), 2, delta=0.1)


class Training(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(TemporaryDirectory()))

    def train(self, package: str, steps: int) -> subprocess.CompletedProcess[str]:
        options = {"work": self.folder, "out": self.folder, "calls": 41, "profile": "dev"}
        command = [sys.executable, "-m", package, str(self.folder), f"--steps={steps}"]
        command += [f"--{name}={value}" for name, value in options.items()]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)

    def check_learns_resumes_and_exports(self, package: str, steps: int, shipped: str) -> None:
        _write_corpus(self.folder)
        first, second = self.train(package, steps=2), self.train(package, steps)
        self.assertEqual(
            (first.returncode, second.returncode), (0, 0), first.stderr + second.stderr
        )
        before, after = (
            re.findall(r"validation ([\d.]+)", run.stdout)[0] for run in (first, second)
        )
        self.assertLess(float(after), 0.8 * float(before))
        self.assertRegex(second.stderr, rf"training \w+: +\d%.* 2/{steps}")
        self.assertNotRegex(second.stderr, rf" [01]/{steps}")
        for name in ("weights.bin", "pytorch_outputs.bin"):
            sizes = [(folder / name).stat().st_size for folder in (self.folder, ROOT / shipped)]
            self.assertEqual(*sizes)

    def test_the_echo_network(self) -> None:
        self.check_learns_resumes_and_exports("training", 150, "src/suppress/network")

    def test_the_denoiser(self) -> None:
        self.check_learns_resumes_and_exports("training.denoiser", 240, "src/denoise")

    def test_a_missing_folder_is_named(self) -> None:
        for package, folder in (("training", "speech"), ("training.denoiser", "clean")):
            refused = self.train(package, steps=1)
            self.assertEqual(refused.returncode, 1)
            self.assertIn(f"{self.folder / folder} needs at least two audio files", refused.stderr)
