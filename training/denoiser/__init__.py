"""Trains the denoiser. `docs/denoiser.md` describes it."""
