"""What is written in Python agrees with the native module."""

import dataclasses
import importlib.metadata
import inspect
import re
import subprocess
import sys
from importlib.resources import files
from typing import Any, get_args

import pytest

import hushband
from demo import RATE, ROOT
from hushband import Canceller, Capture, Render


def test_everything_public_has_a_docstring() -> None:
    classes = (Canceller, Render, Capture)
    members = [getattr(kind, name) for kind in classes for name in dir(kind) if name[0] != "_"]
    assert [item for item in (hushband.cancel, *classes, *members) if not item.__doc__] == []
    assert str(inspect.signature(Canceller)) == "(sample_rate, **settings)"


def test_every_setting_and_statistic_is_typed_and_described() -> None:
    assert Canceller(RATE).config.keys() == hushband.Config.__annotations__.keys()
    for name in hushband.Settings.__annotations__:
        assert name in str(Canceller.__doc__)
    for field in dataclasses.fields(hushband.Stats):
        assert f"{field.name}:" in str(hushband.Stats.__doc__)


@pytest.mark.parametrize(
    ("name", "literal"), [("algorithm", hushband.Algorithm), ("suppression", hushband.Suppression)]
)
def test_the_typed_choices_are_the_librarys(name: str, literal: Any) -> None:
    settings: dict[str, Any] = {name: "?"}
    with pytest.raises(ValueError, match="choose from") as refusal:
        Canceller(RATE, **settings)
    assert set(str(refusal.value).split("choose from ")[1].split(", ")) == set(get_args(literal))


def test_the_statistics_are_the_librarys() -> None:
    source = (ROOT / "src" / "stats.rs").read_text()
    assert set(re.findall(r'Self::\w+ => "(.*)"', source)) == set(get_args(hushband.Status))
    getters = set(re.findall(r"pub fn (\w+)\(&self\)", source))
    assert getters == {field.name for field in dataclasses.fields(hushband.Stats)}


def test_the_package_is_typed_and_needs_only_numpy() -> None:
    assert files("hushband").joinpath("py.typed").is_file()
    needs = [need for need in importlib.metadata.requires("hushband") or [] if "extra" not in need]
    assert [re.split(r"\W", need)[0] for need in needs] == ["numpy"]
    assert hushband.__version__ == importlib.metadata.version("hushband")


def test_without_pipecat_the_extra_is_named() -> None:
    program = "import sys; sys.modules['pipecat'] = None; import hushband.pipecat"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert 'pip install "hushband[pipecat]"' in done.stderr.splitlines()[-1]
