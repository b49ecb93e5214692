"""Runs all of the training briefly, on made-up sounds."""

import re
import subprocess
import sys
import unittest
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from . import sources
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
        first, second = self.train(steps=2), self.train(steps=60)
        self.assertEqual(
            (first.returncode, second.returncode), (0, 0), first.stderr + second.stderr
        )
        before, after = (
            re.findall(r"validation ([\d.]+)", run.stdout)[0] for run in (first, second)
        )
        self.assertLess(float(after), 0.97 * float(before))
        self.assertRegex(second.stderr, r"training network: +3%.* 2/60")
        for name in ("weights.bin", "pytorch_outputs.bin"):
            shipped = ROOT / "src/suppress/network" / name
            self.assertEqual((self.folder / name).stat().st_size, shipped.stat().st_size)

    def test_a_missing_folder_is_named(self) -> None:
        refused = self.train(steps=1)
        self.assertEqual(refused.returncode, 1)
        self.assertIn(f"{self.folder / 'speech'} needs at least two audio files", refused.stderr)
