"""Design the filterbank's prototype filters and write them to src/filterbank/tables.

The bank is an odd-stacked DFT bank of 64 bands. A table is an impulse response in time
order. Taken every 128 samples, the convolution of a pair is a pulse at the design's delay,
and the library normalises by its value there. The filters are not linear-phase, so the
convolution's maximum lies later. A pair reconstructs well only at its own decimation.

With one filter of a pair fixed, reconstruction error and stopband energy are both
quadratic in the other, so the two are solved for in turn.
"""

import argparse
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import interpolate, linalg, signal

Taps = NDArray[np.float64]
Subbands = NDArray[np.complex128]

TABLES = Path(__file__).resolve().parents[2] / "src" / "filterbank" / "tables"
BANDS = 64
# Other sample rates stretch the tables: these serve 8, 24, 32, 44.1 and 48 kHz.
STRETCHED_BANDS = (32, 96, 128, 176, 192)
ROUNDS = 300
# A price on passband energy, relative to stopband energy, that keeps the solve well posed.
RIDGE = 1e-7
# Relative to the largest tap. Linear algebra libraries round differently.
CHECK_TOLERANCE = 1e-5
TAPS_PER_LINE = 6
# The echo trial is long enough that overfitting flatters it by less than 0.1 dB.
TRIAL_HOPS = 2000
ROOM_HOPS = 16
# A band's view of the room spreads both ways in time, so its filter gets this much margin.
NONCAUSAL_HOPS = 8


@dataclass(frozen=True)
class Geometry:
    """The dimensions of a bank; decimation and delay are in samples."""

    bands: int
    decimation: int
    delay: int


@dataclass(frozen=True)
class Design:
    """What to optimise for one pair, and the figures it has to reach."""

    name: str
    geometry: Geometry
    analysis_taps: int
    synthesis_taps: int
    # Where the analysis stopband starts, in band spacings from the band's centre.
    analysis_edge: float
    # Both weights are relative to the analysis stopband, whose aliasing limits cancellation.
    reconstruction_weight: float
    synthesis_weight: float
    max_error_db: float = -50.0
    min_ceiling_db: float = 43.0


DESIGNS = (
    Design(
        "standard",
        Geometry(BANDS, decimation=80, delay=319),
        analysis_taps=640,
        synthesis_taps=512,
        analysis_edge=BANDS / 80,
        reconstruction_weight=2.5,
        synthesis_weight=0.001,
    ),
    # Aliasing only starts at 1.6 band spacings; an earlier edge buys frequency selectivity.
    Design(
        "low_latency",
        Geometry(BANDS, decimation=40, delay=127),
        analysis_taps=384,
        synthesis_taps=256,
        analysis_edge=1.14,
        reconstruction_weight=0.3,
        synthesis_weight=0.003,
        max_error_db=-55.0,
        min_ceiling_db=50.0,
    ),
    # A delay of 383 misses both targets, even with 1536 and 1280 taps.
    Design(
        "sparse",
        Geometry(BANDS, decimation=96, delay=511),
        analysis_taps=1280,
        synthesis_taps=1024,
        analysis_edge=BANDS / 96,
        reconstruction_weight=0.4,
        synthesis_weight=0.0005,
    ),
)


def phase_equations(fixed: Taps, free_taps: int, geometry: Geometry) -> list[tuple[Taps, Taps]]:
    """For each polyphase component of the free filter, a matrix and what it should yield.

    Summing the bands cancels every lag but those a whole number of transforms from the
    delay. What is left must be a unit pulse, whichever sample of the hop it falls on.
    """
    transform = 2 * geometry.bands
    lags = slice(geometry.delay % transform, None, transform)
    convolution = linalg.convolution_matrix(fixed, free_taps)[lags]
    pulse = np.zeros(len(convolution))
    pulse[geometry.delay // transform] = 1.0
    step = geometry.decimation
    return [(convolution[:, phase::step], pulse) for phase in range(step)]


def stopband_form(taps: int, edge: float) -> Taps:
    """The quadratic form of a filter's energy beyond `edge` band spacings."""
    passband = edge / BANDS
    autocorrelation = -passband * np.sinc(passband * np.arange(taps))
    autocorrelation[0] += 1.0 + RIDGE
    return linalg.toeplitz(autocorrelation)


def best_partner(fixed: Taps, penalty: Taps, design: Design) -> Taps:
    """The filter that minimises `penalty` plus its reconstruction error with `fixed`."""
    step = design.geometry.decimation
    # Scaling by the fixed filter's energy makes the cost blind to how the pair shares its gain.
    normal = penalty * (fixed @ fixed) / (design.reconstruction_weight * step)
    target = np.zeros(len(penalty))
    equations = phase_equations(fixed, len(penalty), design.geometry)
    for phase, (matrix, pulse) in enumerate(equations):
        normal[phase::step, phase::step] += matrix.T @ matrix
        target[phase::step] = pulse @ matrix
    return linalg.cho_solve(linalg.cho_factor(normal), target)


def optimise(design: Design) -> tuple[Taps, Taps]:
    """The analysis and synthesis prototypes, each scaled to a peak of 1."""
    geometry = design.geometry
    analysis_penalty = stopband_form(design.analysis_taps, design.analysis_edge)
    synthesis_penalty = design.synthesis_weight * stopband_form(
        design.synthesis_taps, BANDS / geometry.decimation
    )
    # Start from a windowed sinc, one band wide, that takes half of the delay.
    span = geometry.delay + 1
    analysis = np.zeros(design.analysis_taps)
    offsets = np.arange(span) - geometry.delay / 2
    analysis[:span] = np.hamming(span) * np.sinc(offsets / (2 * BANDS))
    for _ in range(ROUNDS):
        synthesis = best_partner(analysis, synthesis_penalty, design)
        analysis = best_partner(synthesis, analysis_penalty, design)
    return analysis / analysis.max(), synthesis / synthesis.max()


def reconstruction_error_db(analysis: Taps, synthesis: Taps, geometry: Geometry) -> float:
    """Distortion and aliasing of white noise sent through the bank, at the best gain."""
    step = geometry.decimation
    equations = phase_equations(analysis, len(synthesis), geometry)
    response = np.array([m @ synthesis[phase::step] for phase, (m, _) in enumerate(equations)])
    ideal = np.array([pulse for _, pulse in equations])
    gain = np.sum(response * ideal) / np.sum(response**2)
    return float(10 * np.log10(np.sum((gain * response - ideal) ** 2) / step))


def echo_ceiling_db(analysis: Taps, synthesis: Taps, geometry: Geometry) -> float:
    """Echo reduction at the bank's output, with a least-squares filter in each band.

    The far end is white noise and the room is decaying noise, both seeded.
    """
    step = geometry.decimation
    random = np.random.default_rng(1)
    far = random.standard_normal(TRIAL_HOPS * step)
    room = random.standard_normal(ROOM_HOPS * step) * np.logspace(0, -1.5, ROOM_HOPS * step)
    echo = signal.fftconvolve(far, np.pad(room, (NONCAUSAL_HOPS * step, 0)))[: len(far)]
    centres = np.pi * (np.arange(geometry.bands) + 0.5) / geometry.bands

    def analyse(samples: Taps) -> Subbands:
        padded = np.pad(samples, (len(analysis) - 1, 0))
        newest_first = sliding_window_view(padded, len(analysis))[::step, ::-1]
        carriers = np.exp(1j * np.outer(centres, np.arange(len(analysis))))
        return np.asarray((carriers * analysis) @ newest_first.T, dtype=np.complex128)

    def output_energy(subbands: Subbands) -> float:
        carriers = np.exp(1j * np.outer(centres, np.arange(len(synthesis)) - geometry.delay))
        output = np.zeros(len(far) + len(synthesis))
        for hop, frame in enumerate((subbands.T @ (carriers * synthesis)).real):
            output[hop * step : hop * step + len(frame)] += frame
        return float(np.sum(output[: len(far)] ** 2))

    echo_bands = analyse(echo)
    residual = echo_bands.copy()
    for band, far_band in enumerate(analyse(far)):
        history = linalg.toeplitz(far_band, np.zeros(ROOM_HOPS + 2 * NONCAUSAL_HOPS))
        adjoint = history.conj().T
        residual[band] -= history @ np.linalg.solve(adjoint @ history, adjoint @ echo_bands[band])
    return float(10 * np.log10(output_energy(echo_bands) / output_energy(residual)))


def stretch(taps: Taps, bands: int) -> Taps:
    """The same shape for another number of bands, by cubic interpolation."""
    count = len(taps) * bands // BANDS
    spline = interpolate.CubicSpline((np.arange(len(taps)) + 0.5) / len(taps), taps)
    return np.asarray(spline((np.arange(count) + 0.5) / count), dtype=np.float64)


def meets_targets(design: Design, analysis: Taps, synthesis: Taps) -> bool:
    """Print the pair's figures at each size, and say whether all are good enough."""
    met = True
    for bands in (BANDS, *STRETCHED_BANDS):
        geometry = Geometry(
            bands,
            design.geometry.decimation * bands // BANDS,
            (design.geometry.delay + 1) * bands // BANDS - 1,
        )
        pair = stretch(analysis, bands), stretch(synthesis, bands)
        error_db = reconstruction_error_db(*pair, geometry)
        ceiling_db = echo_ceiling_db(*pair, geometry)
        good = error_db <= design.max_error_db and ceiling_db >= design.min_ceiling_db
        met &= good
        print(
            f"{design.name}: {bands:3} bands, decimation {geometry.decimation:3}, "
            f"delay {geometry.delay:4}: reconstruction error {error_db:.1f} dB, "
            f"echo reduction ceiling {ceiling_db:.1f} dB{'' if good else ' (misses its target)'}"
        )
    return met


def rust_array(taps: Taps) -> str:
    """The text of a table, for `include!`."""
    literals = [np.format_float_scientific(tap, 6, unique=False, exp_digits=1) for tap in taps]
    rows = (literals[at : at + TAPS_PER_LINE] for at in range(0, len(taps), TAPS_PER_LINE))
    body = "".join(f"    {', '.join(row)},\n" for row in rows).replace("e+", "e")
    return f"// Made by tools/scripts/design_prototypes.py. Do not edit.\n[\n{body}]\n"


def table_matches(path: Path, taps: Taps) -> bool:
    """Whether the file holds these taps; if not, say why."""
    try:
        array = path.read_text(encoding="utf-8").partition("\n")[2]
        stored = np.array(json.loads(array.replace(",\n]", "]")), dtype=np.float64)
    except (OSError, ValueError) as error:
        print(f"{path}: cannot be read: {error}", file=sys.stderr)
        return False
    if stored.shape == taps.shape and np.abs(stored - taps).max() <= CHECK_TOLERANCE:
        return True
    print(f"{path}: differs from the design", file=sys.stderr)
    return False


def main() -> int:
    """Write or check every table, and return the exit status."""
    parser = argparse.ArgumentParser(description="Design the filterbank's prototype filters.")
    parser.add_argument("--check", action="store_true", help="compare the tables; write nothing")
    check = parser.parse_args().check
    passed = True
    for design in DESIGNS:
        pair = optimise(design)
        if not meets_targets(design, *pair):
            passed = False
            continue
        for role, taps in zip(("analysis", "synthesis"), pair, strict=True):
            path = TABLES / f"{design.name}_{role}.txt"
            if check:
                passed &= table_matches(path, taps)
            else:
                TABLES.mkdir(parents=True, exist_ok=True)
                path.write_text(rust_array(taps), encoding="utf-8", newline="\n")
    if check and passed:
        print("All tables are reproduced.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
