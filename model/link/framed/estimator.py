"""Fitting the channel's model to one segment of a capture.

The fit alternates two steps. It equalises the capture and decides what was sent. Then it moves
every parameter at once, by least squares against those decisions, leaving out the frames that they
do not explain. The decisions serve only this fit: the messages' bytes come from the engine.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...codes import Samples
from ...reference import separate
from ..link import Link
from ..pam import mean_energy, nearest_levels
from .capture import Capture
from .channel import LAGS, REACH, Channel
from .layout import Layout
from .pulse import band, equalise, fast_length, from_sideband, sideband

MARGIN = 128
"""The chips on either side of a window, for the tails of the pulse and of the equaliser."""

# How far one fit may be expected to move the taps and the clock, as deviations.
_TAP_SPREAD = np.where(np.abs(LAGS) <= 2, 0.2, 0.05)
_CLOCK_SPREAD = 3e-4
_ROWS_AT_ONCE = 4096
_SYMBOLS_JUDGED = 24


@dataclass(frozen=True)
class View:
    """The first frames of a segment, equalised with one estimate of the channel.

    ``chips`` is the equalised window, margins included. ``sent`` holds the frames that each space
    seems to have sent, at unit gain. ``clear`` marks the frames that carry a signal and agree with
    it, and ``misfit`` is their mean square distance from it.
    """

    channel: Channel
    spectrum: Samples
    chips: Samples
    sent: Samples
    clear: Samples
    misfit: float

    @property
    def frames(self) -> Samples:
        """The equalised frames, of shape (frames, N)."""
        return _framed(self.chips, *self.sent.shape[1:])

    def expected(self) -> Samples:
        """What ``spectrum`` would be if the decisions and the channel's model were exact."""
        chips, length = np.zeros(len(self.chips)), len(self.chips)
        _framed(chips, *self.sent.shape[1:])[:] = np.tensordot(self.channel.gains, self.sent, 1)
        return np.asarray(np.fft.fft(chips) * band(length)[1] * self.channel.response(length))

    def replica(self) -> tuple[int, Samples]:
        """The window's first position, and the samples that :meth:`expected` gives from there."""
        import soxr

        first, delay = _window(self.channel, len(self.chips))
        samples = from_sideband(self.expected() * delay)
        return first, soxr.resample(samples, 1, self.channel.stretch, "VHQ")


def _window(channel: Channel, length: int) -> tuple[int, Samples]:
    """A window's first whole position, and the response of the delay from there to its start."""
    origin = channel.moved(-MARGIN).start
    first = math.floor(origin)
    late = (origin - first) / (2 * channel.stretch)
    return first, np.exp(-2j * np.pi * late * band(length)[0])


def _framed(window: Samples, frames: int, n: int) -> Samples:
    """A view of the frames within a window, along its last axis."""
    return window[..., MARGIN : MARGIN + frames * n].reshape(*window.shape[:-1], frames, n)


def _smoothed(values: Samples, width: int) -> Samples:
    """The mean of about ``width`` values around each."""
    total = np.concatenate([[0], np.cumsum(values)])
    index = np.arange(len(values))
    low, high = np.maximum(index - width // 2, 0), np.minimum(index + width // 2 + 1, len(values))
    return np.asarray((total[high] - total[low]) / (high - low))


class Estimator:
    """Fits a :class:`Channel` to a capture of ``link``."""

    def __init__(self, link: Link, layout: Layout, capture: Capture) -> None:
        self._link, self._layout, self._capture = link, layout, capture
        self._bases = dict(zip(link.spaces, link.bases, strict=True))
        self._sync = np.array(list(layout.sync.values()))
        self._loads = np.array(list(layout.loads.values()))
        self._half_step = 1 / math.sqrt(mean_energy(link.symbol_bits))

    def fit(self, channel: Channel, frames: int, rounds: int, *, blind: bool = False) -> View:
        """The first ``frames`` of a segment, once ``channel`` has been fitted to them.

        A ``blind`` fit takes every space to have sent its sync frames, and finds with what gain.
        """
        view = self.look(channel, frames, blind=blind)
        for _ in range(rounds):
            if not view.clear.any():
                break
            before, view = view, self.look(self._refine(view, channel), frames, blind=blind)
            if view.clear.sum() < before.clear.sum() / 2:
                view = before
            if view.misfit > 0.8 * before.misfit and view.clear.sum() <= 1.05 * before.clear.sum():
                break
        clear = view.clear[: self._layout.sync_frames]
        if clear.mean() < 0.5:
            return view
        rest = self._sync_rest(view.frames, view.channel.gains, view.sent)[clear]
        return replace(view, channel=replace(view.channel, noise=float(np.mean(rest**2))))

    def sync_gains(self, view: View) -> tuple[Samples, Samples]:
        """Each space's gain by the sync frames alone, and the deviation of its error."""
        frames, energies = view.frames[: len(self._sync[0])], self._loads * len(self._sync[0])
        gains = np.tensordot(self._sync, frames) / energies
        noise = np.mean(np.square(frames - np.tensordot(gains, self._sync, 1)))
        # However clean the capture, the model's own errors are not noise.
        return gains, np.maximum(np.sqrt(noise / energies), 5e-4 * np.abs(gains).max())

    def _sync_rest(self, frames: Samples, gains: Samples, sent: Samples) -> Samples:
        count = self._layout.sync_frames
        return np.asarray(frames[:count] - np.tensordot(gains, sent[:, :count], 1))

    def look(self, channel: Channel, frames: int, *, blind: bool = False) -> View:
        """Equalise and slice the first ``frames`` of a segment, without changing ``channel``."""
        import soxr

        length = fast_length(frames * self._layout.n + 2 * MARGIN)
        first, delay = _window(channel, length)
        samples = self._capture.read(first, first + math.ceil(2 * length * channel.stretch) + 2)
        samples = soxr.resample(samples, channel.stretch, 1, "VHQ")[: 2 * length]
        spectrum = sideband(samples) / delay
        chips = equalise(spectrum, channel.response(length))
        sent, clear, misfit = self._decide(_framed(chips, frames, self._layout.n), channel, blind)
        return View(channel, spectrum, chips, sent, clear, misfit)

    def _decide(
        self, frames: Samples, channel: Channel, blind: bool
    ) -> tuple[Samples, Samples, float]:
        """A view's ``sent``, ``clear`` and ``misfit``."""
        layout, gains, start = self._layout, channel.gains, self._layout.sync_frames
        sent = np.zeros((len(gains), *frames.shape))
        sync_gains = np.tensordot(self._sync, frames[:start]) / (self._loads * start)
        sending = blind | (sync_gains * gains > gains**2 / 2)
        sent[sending, :start] = self._sync[sending]
        # For each frame: the mean square error, and the mean square gain of those who send.
        misfit, power = np.zeros((2, len(frames)))
        misfit[:start] = np.mean(self._sync_rest(frames, gains, sent) ** 2, axis=1)
        power[:start] = (sending * gains**2) @ self._loads / layout.n
        symbols = 0
        for index, space in enumerate(layout.loads):
            if not gains[index] or len(frames) == start:
                continue
            if space not in self._bases:
                # A user that the link leaves out cannot be sliced: take its space as it came.
                sent[index, start:] = separate(frames[start:])[:, space - 1].real / gains[index]
                continue
            weights = frames[start:] @ self._bases[space].T / gains[index]
            decided = self._slice(weights)
            sent[index, start:] = decided @ self._bases[space]
            misfit[start:] += gains[index] ** 2 * np.square(weights - decided).sum(axis=1)
            power[start:] += gains[index] ** 2 * np.count_nonzero(decided, axis=1)
            symbols += weights.shape[1]
        misfit[start:] /= max(symbols, 1)
        power[start:] /= max(symbols, 1)
        clear = self._clear(misfit, power, channel.noise)
        return sent, clear, float(misfit[clear].mean()) if clear.any() else math.inf

    def _clear(self, misfit: Samples, power: Samples, noise: float) -> Samples:
        """Mark the frames that hold a signal and lie near enough to their decisions to fit on."""
        layout, start = self._layout, self._layout.sync_frames
        misfit = np.r_[
            _smoothed(misfit[:start], _SYMBOLS_JUDGED // layout.n),
            _smoothed(misfit[start:], _SYMBOLS_JUDGED // int(self._loads.min())),
        ]
        # Interference gives a mean square error of at least a third of a half-step squared.
        allowed = 0.08 * power
        allowed[layout.data_start :] *= self._half_step**2
        clear = (power > 0) & (misfit < np.maximum(allowed, 2.5 * noise))
        if clear.any():
            # On a clean wire, a click far too small to flip a symbol would still bend the fit.
            clear &= misfit <= np.maximum(10 * np.median(misfit[clear]), 1e-3 * allowed)
        return np.asarray(clear)

    def _slice(self, weights: Samples) -> Samples:
        """The nearest levels to one user's header and data, and zeros where it is silent."""
        decided = self._half_step * nearest_levels(
            weights / self._half_step, self._link.symbol_bits
        )
        header = slice(self._layout.header_frames)
        decided[header] = np.where(weights[header] < 0, -1, 1)
        # A user sends without a pause: take the run of frames that most favours the levels.
        lead = np.r_[0, np.cumsum((np.square(weights) - np.square(weights - decided)).sum(axis=1))]
        stop = int((lead - np.minimum.accumulate(lead)).argmax())
        decided[: lead[: stop + 1].argmin()] = decided[stop:] = 0
        return decided

    def _refine(self, view: View, prior: Channel) -> Channel:
        """One Gauss-Newton step, regularised towards the channel ``prior``."""
        channel, length = view.channel, len(view.chips)
        frequency, pulse = band(length)
        through = channel.response(length)
        users, known = np.zeros((len(channel.gains), length)), np.zeros(length, bool)
        _framed(users, *view.sent.shape[1:])[:, view.clear] = view.sent[:, view.clear]
        _framed(known, *view.sent.shape[1:])[view.clear] = True
        # Chips that are not known go in as they came, so that their tails are not taken for noise.
        spectrum = np.fft.fft(np.where(known, channel.gains @ users, view.chips)) * pulse**2
        rows = np.flatnonzero(_smoothed(known, REACH) == 1)
        if not len(rows):
            return channel
        pivot = float(rows.mean())
        slope = np.fft.ifft(2j * np.pi * frequency * through * spectrum)
        columns = np.vstack(
            [
                np.fft.ifft(np.fft.fft(users) * (pulse**2 * through)),
                (pivot - np.arange(length)) * slope,
                np.fft.ifft(view.spectrum * pulse - through * spectrum),
            ]
        )
        shifts = sliding_window_view(np.fft.ifft(spectrum), len(LAGS))[:, ::-1]
        gram = np.zeros((len(LAGS) + len(columns),) * 2, complex)
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            part = rows[first : first + _ROWS_AT_ONCE]
            matrix = np.hstack([shifts[part - REACH], columns[:, part].T])
            gram += matrix.conj().T @ matrix
        taps, gains, clock = _solve(gram, len(rows), channel, prior)
        stretch = channel.stretch * (1 + clock)
        start = channel.start + 2 * (pivot - MARGIN) * (channel.stretch - stretch)
        return Channel(start, stretch, channel.taps + taps, channel.gains + gains, channel.noise)


def _solve(
    gram: Samples, rows: int, channel: Channel, prior: Channel
) -> tuple[Samples, Samples, float]:
    """The steps of the taps, the gains and the clock.

    ``gram`` holds the inner products of their columns, in that order, and last of the residual.
    """
    taps, size = len(LAGS), len(gram) - 1
    # The unknowns are real: one for each column, and then the taps' imaginary parts.
    index = np.r_[:size, :taps]
    turn = np.r_[np.ones(size), np.full(taps, 1j)]
    normal = (turn.conj()[:, np.newaxis] * gram[np.ix_(index, index)] * turn).real
    gradient = (turn.conj() * gram[index, -1]).real
    gain_spread = np.full(len(channel.gains), np.abs(channel.gains).max())
    # The filter and the gains share one scale, so the strongest user's gain is held.
    gain_spread[(np.diag(normal)[taps : size - 1] * channel.gains**2).argmax()] = (
        1e-9 * gain_spread[0]
    )
    spread = np.r_[_TAP_SPREAD, gain_spread, _CLOCK_SPREAD, _TAP_SPREAD]
    back = prior.taps - channel.taps
    pull = np.r_[back.real, 0 * gain_spread, prior.stretch - channel.stretch, back.imag]
    noise = (gram[-1, -1].real + 1e-9 * gram[0, 0].real) / rows
    step = spread * np.linalg.solve(
        np.outer(spread, spread) * normal / noise + np.eye(len(spread)),
        spread * gradient / noise + pull / spread,
    )
    return step[:taps] + 1j * step[size:], step[taps : size - 1], float(step[size - 1])
