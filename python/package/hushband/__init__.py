"""Removes loudspeaker echo and noise from a microphone signal, and controls its level.

    clean = hushband.cancel(mic, far, 16000)    # whole recordings

    aec = hushband.Canceller(16000)             # a live stream, in chunks of any length
    out = aec.process(mic, far)

    render, capture = aec.split()               # playback and capture on two threads
    render.push(far)
    out = capture.process(mic)

`far` is what the loudspeaker plays. For voice agents, see `hushband.pipecat`.
"""

from ._native import Canceller, Capture, Render, cancel
from ._native import __version__ as __version__
from ._types import Algorithm, Config, Settings, Stats, Status, Suppression

__all__ = [
    "Algorithm",
    "Canceller",
    "Capture",
    "Config",
    "Render",
    "Settings",
    "Stats",
    "Status",
    "Suppression",
    "cancel",
]
