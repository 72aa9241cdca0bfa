"""Sounds that are not crackles. Each function gives one of them at unit peak, on the time axis `t`."""

from collections.abc import Callable

import numpy as np

Distractor = Callable[[np.random.Generator, np.ndarray], np.ndarray]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def slow_noise(rng: np.random.Generator, t: np.ndarray, rate_hz: float) -> np.ndarray:
    """A random curve of about unit spread that turns `rate_hz` times a second."""
    knots = np.arange(-1, t[-1] * rate_hz + 2) + rng.random()
    return np.interp(t * rate_hz, knots, rng.standard_normal(len(knots)))


def _band_noise(rng: np.random.Generator, t: np.ndarray, low_hz: float, high_hz: float) -> np.ndarray:
    f = np.fft.rfftfreq(len(t), t[1])
    shape = f**2 / (f**2 + low_hz**2) / (1 + (f / high_hz) ** 4)
    return np.fft.irfft(shape * rng.standard_normal(2 * len(f)).view(complex), len(t))


def _gate(rng: np.random.Generator, t: np.ndarray, duration_s: float) -> np.ndarray:
    start, edge = rng.uniform(-duration_s / 2, t[-1] - duration_s / 2), rng.uniform(0.008, 0.04)
    return np.sin(np.pi / 2 * np.clip(np.minimum(t - start, start + duration_s - t) / edge, 0, 1)) ** 2


def _unit(y: np.ndarray) -> np.ndarray:
    return y / (np.abs(y).max() + 1e-12)


def heart(rng: np.random.Generator, t: np.ndarray) -> np.ndarray:
    """First and second heart sounds at 60 to 170 beats a minute."""
    y, period, pitch_hz = np.zeros(len(t)), rng.uniform(0.35, 1.0), rng.uniform(35, 125)
    # In a child's chest the valves' snap is heard on top of the thump. Alone, it would pass for a crackle.
    snap, snap_hz = log_uniform(rng, 0.02, 0.5) * (rng.random() < 0.6), rng.uniform(130, 330)
    for beat in np.arange(-rng.uniform(0, period), t[-1], period):
        for delay, higher in ((0, 1), (0.12 + 0.2 * period, 1.25)):
            near = np.flatnonzero(np.abs(t - beat - delay) < 0.08)
            for _ in range(2):
                hz = pitch_hz * higher * rng.uniform(0.8, 1.25)
                local = t[near] - beat - delay - rng.uniform(-0.012, 0.012)
                spread = max(rng.uniform(0.45, 1.3) / hz, 0.005)
                tone = np.sin(2 * np.pi * (hz * local + rng.random()))
                y[near] += rng.uniform(0.3, 1) * np.exp(-0.5 * (local / spread) ** 2) * tone
            local = t[near] - beat - delay - rng.uniform(-0.008, 0.008)
            ring = np.sin(2 * np.pi * (snap_hz * higher * local + rng.random()))
            y[near] += snap * np.exp(-0.5 * (local * snap_hz / rng.uniform(0.4, 1.1)) ** 2) * ring
    return _unit(y)


def wheeze(rng: np.random.Generator, t: np.ndarray) -> np.ndarray:
    pitch_hz = log_uniform(rng, 90, 900) * np.exp(0.07 * slow_noise(rng, t, 6))
    angle = 2 * np.pi * np.cumsum(pitch_hz) * t[1]
    harmonics = [k for k in (1, 2, 3) if k * pitch_hz.max() < 0.5 / t[1]]
    tone = sum(rng.uniform(0.1, 0.7) ** (k - 1) * np.sin(k * angle) for k in harmonics)
    return _unit(tone * np.exp(0.4 * slow_noise(rng, t, 25)) * _gate(rng, t, log_uniform(rng, 0.06, 1)))


def speech(rng: np.random.Generator, t: np.ndarray) -> np.ndarray:
    """A voice, cry or snore: a train of glottal pulses through two formants."""
    pitch_hz = log_uniform(rng, 70, 450) * np.exp(0.1 * slow_noise(rng, t, 8))
    pulses = np.maximum(np.cos(2 * np.pi * np.cumsum(pitch_hz) * t[1]), 0) ** 8
    f = np.fft.rfftfreq(len(t), t[1])
    formants = sum(1 / (1 + 1j * (f - hz) / 70) for hz in (rng.uniform(200, 700), rng.uniform(700, 1600)))
    voice = np.fft.irfft(np.fft.rfft(pulses - pulses.mean()) * formants, len(t))
    return _unit(voice * np.exp(0.6 * slow_noise(rng, t, 10)) * _gate(rng, t, rng.uniform(0.1, 0.8)))


def rubbing(rng: np.random.Generator, t: np.ndarray) -> np.ndarray:
    """Skin or cloth on the diaphragm: a stretch of rough, uneven noise."""
    noise = _band_noise(rng, t, log_uniform(rng, 40, 400), log_uniform(rng, 200, 2000))
    roughness = np.exp(rng.uniform(0.3, 0.8) * slow_noise(rng, t, log_uniform(rng, 20, 120)))
    return _unit(noise * roughness * _gate(rng, t, log_uniform(rng, 0.04, 0.5)))


def knock(rng: np.random.Generator, t: np.ndarray) -> np.ndarray:
    """A tap on the stethoscope: a sudden start, and a thud that rings far longer than a crackle."""
    since = np.maximum(t - rng.uniform(0, t[-1]), 0)
    thud = np.exp(-since / rng.uniform(0.012, 0.05)) * np.sin(2 * np.pi * rng.uniform(25, 110) * since)
    rattle = _unit(_band_noise(rng, t, 60, log_uniform(rng, 150, 1500))) * (since > 0)
    return _unit(thud + rng.uniform(0, 2) * rattle * np.exp(-since / rng.uniform(0.012, 0.04)))


def tick(rng: np.random.Generator, t: np.ndarray) -> np.ndarray:
    """An electrical click, which has not passed through the chest."""
    y = np.zeros(len(t))
    y[rng.integers(len(t), size=rng.integers(1, 4))] = 1
    return y


# Each with its chance of being in a clip, and the range of its peak over the breath's RMS.
DISTRACTORS: tuple[tuple[Distractor, float, float, float], ...] = (
    (heart, 0.55, 1.5, 40),
    (wheeze, 0.15, 1, 15),
    (speech, 0.12, 1, 20),
    (rubbing, 0.15, 2, 30),
    (knock, 0.15, 3, 60),
)
