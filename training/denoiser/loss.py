"""How far the output lies from the talker alone, who is at unit level."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from ..signals import RATE
from .gradients import Context

WINDOW = 512
_HANN = torch.hann_window(WINDOW) / torch.hann_window(WINDOW).norm()
_HZ = torch.arange(WINDOW // 2 + 1) * RATE / WINDOW
#: What lies this far under the talker is not worth chasing.
FLOOR = 10 ** (-48 / 10)
#: Magnitudes are compared at this power, and this share of the error counts their phase.
COMPRESSION, COMPLEX_SHARE = 0.3, 0.3
#: Of the two models of hearing, beside the error of the spectrum.
DISTURBANCE_WEIGHT, ENVELOPE_WEIGHT = 0.06, 0.7
#: Of the plain error, which holds the loudest harmonics at their level.
WAVEFORM_WEIGHT = 0.05


def _spectra(samples: Tensor) -> Tensor:
    """By stretch, frame and bin."""
    halves = torch.unflatten(samples, 1, (-1, WINDOW // 2))
    spectra: Tensor = torch.fft.rfft(torch.cat([halves[:, :-1], halves[:, 1:]], dim=2) * _HANN)
    return spectra


class _Products(torch.autograd.Function):
    """Of the spectra of output and talker: the power of each, and their product. Its gradient is
    written out, since that of a real transform would otherwise take a complex one."""

    @staticmethod
    def forward(context: Context, output: Tensor, talker: Tensor) -> tuple[Tensor, ...]:
        spectra = _spectra(output), _spectra(talker)
        context.save_for_backward(*spectra)
        got, wanted = ((each.real.contiguous(), each.imag.contiguous()) for each in spectra)
        pairs = (got, got), (wanted, wanted), (got, wanted)
        powers = tuple((a[0] * b[0]).addcmul_(a[1], b[1]).add_(FLOOR) for a, b in pairs)
        context.mark_non_differentiable(powers[1])
        return powers

    @staticmethod
    def backward(context: Context, *gradients: Tensor) -> tuple[Tensor, None]:
        (got, wanted), (of_power, _, of_product) = context.saved_tensors, gradients
        spectra = (got * (2 * of_power)).addcmul_(wanted, of_product)
        spectra[..., [0, -1]] *= 2
        early, late = (torch.fft.irfft(spectra) * (_HANN * WINDOW / 2)).chunk(2, dim=2)
        return (pad(early, (0, 0, 0, 1)) + pad(late, (0, 0, 1, 0))).flatten(1), None


def spectral_products(output: Tensor, talker: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    return _Products.apply(output, talker)  # type: ignore[no-untyped-call,no-any-return]


def spectrum_error(output: Tensor, talker: Tensor, product: Tensor) -> Tensor:
    got, wanted = ((power.log() * (COMPRESSION / 2)).exp() for power in (output, talker))
    cosine = product * (output * talker).rsqrt()
    error = (got - wanted).square() + (2 * COMPLEX_SHARE * wanted) * got * (1 - cosine)
    # The root keeps a few hopeless stretches from outweighing the many that can be got right.
    return (error.mean(dim=(1, 2)) + 1e-4).sqrt().mean()


def _critical_bands(count: int) -> tuple[Tensor, Tensor]:
    """Bins to bands of equal width in Bark, at a loud listening level, and the threshold of
    hearing in each (Terhardt, 1979). Powers are against that of 0 dB SPL."""
    edges = 7 * torch.asinh(torch.cat([_HZ - _HZ[1] / 2, _HZ[-1:]]).clamp(min=0) / 650)
    bands = torch.linspace(0.3, float(edges[-1]), count + 1)
    overlaps = edges[1:, None].minimum(bands[1:]) - edges[:-1, None].maximum(bands[:-1])
    shares = overlaps.clamp(min=0) / edges.diff()[:, None]
    khz = 0.65 * torch.sinh((bands[1:] + bands[:-1]) / 14)
    threshold_db = 3.64 * khz**-0.8 - 6.5 * torch.exp(-0.6 * (khz - 3.3) ** 2) + 1e-3 * khz**4
    high_pass = _HZ**4 / (_HZ**4 + 100.0**4)
    return shares * high_pass[:, None] * (10**9.2 / len(_HZ)), 10 ** (threshold_db / 10)


_TO_BARK, _THRESHOLDS = _critical_bands(48)


def _disturbance(output: Tensor, talker: Tensor) -> Tensor:
    """The audible difference in loudness, after ITU-T P.862: what is added counts more than what
    is missing, and a syllable is as bad as its worst frames."""
    # A listener sets the volume, so turning everything down must earn nothing.
    got, wanted = (
        power[..., 11:105].mean(dim=(1, 2), keepdim=True) + 0.2 for power in (output, talker)
    )
    output, talker = output @ _TO_BARK * (wanted / got), talker @ _TO_BARK
    # The ear also makes up for a part of each frame's error of level.
    got, wanted = (power.sum(dim=2, keepdim=True) for power in (output, talker))
    output = output * (wanted / got).clamp(0.1, 5) ** 0.6
    got, wanted = (0.187 * ((power + _THRESHOLDS).log() * 0.23).exp() for power in (output, talker))
    audible = ((got - wanted).abs() - 0.25 * got.minimum(wanted)).relu()
    ratio = ((output + 50) / (talker + 50)).clamp(max=8)
    added = 1.4 * ratio * (ratio / 2 - 0.75).clamp(0, 1)
    either = 14 * (audible.square().mean(dim=2) + 1e-6).sqrt()
    by_frame = 45 * (torch.stack([either, 21 * (audible * added).mean(dim=2)]) / 45).tanh()
    by_syllable = ((by_frame + 0.01) ** 6).unfold(2, 20, 11).mean(dim=3) ** (1 / 3)
    either, extra = by_syllable.mean(dim=2).sqrt().mean(dim=1)
    return torch.add(0.1 * either, 0.031 * extra)


_THIRD_OCTAVES = ((torch.log2(_HZ / 150) * 3).round()[:, None] == torch.arange(15)).float()


def _envelope_error(output: Tensor, talker: Tensor) -> Tensor:
    """One less the correlation of the envelopes in third octaves, over 0.4 s of speech at a time
    (Taal et al., 2011)."""
    speaks = (talker.mean(dim=2, keepdim=True) > 1e-3).float().unfold(1, 24, 6)
    got, wanted = (
        (power @ _THIRD_OCTAVES).sqrt().unfold(1, 24, 6) * speaks for power in (output, talker)
    )

    def unit(envelopes: Tensor) -> Tensor:
        return envelopes * (envelopes.square().sum(dim=3, keepdim=True) + 1e-9).rsqrt()

    frames = speaks.sum(dim=3, keepdim=True)
    got, wanted = unit(got).minimum(6.6 * unit(wanted)), unit(wanted)
    got, wanted = (
        unit(each - speaks * each.sum(dim=3, keepdim=True) / frames.clamp(min=1))
        for each in (got, wanted)
    )
    weights = frames[..., 0] * (frames[..., 0] >= 8)
    errors = (1 - (got * wanted).sum(dim=3)).mean(dim=2, keepdim=True)
    return (errors * weights).sum() / weights.sum().clamp(min=1)


def error_of(output: Tensor, talker: Tensor) -> Tensor:
    """Both are by stretch and sample."""
    got, wanted, product = spectral_products(output, talker)
    return (
        spectrum_error(got, wanted, product)
        + WAVEFORM_WEIGHT * ((output - talker).square().mean(dim=1) + 1e-4).sqrt().mean()
        + DISTURBANCE_WEIGHT * _disturbance(got, wanted)
        + ENVELOPE_WEIGHT * _envelope_error(got, wanted)
    )
