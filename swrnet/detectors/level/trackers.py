"""What is learned from each frame: the phasors of mains hum, and the band's level.

Both steps take PyTorch tensors or ONNX symbols, as `(row, channel)`, in units of the reference
level. Each is continuous in its input, so that rounding never sends two runtimes different ways.
"""

from typing import NamedTuple

from torch import Tensor

TINY = 1e-8

HUM_RATE, HUM_NOISE_RATE = 0.25, 0.2
# The mains' frequency is never exact. These follow its drift, in radians a frame.
DRIFT_RATE, DRIFT_KEPT, MAX_DRIFT = 0.07, 0.99, 0.6
# A line is removed once its power passes this multiple of the noise at that frequency.
HUM_STANDS_OUT = 1.0

# A steady frame adds this much weight. With this most, the level's memory is about 40 s.
FRAME_WEIGHT, MAX_WEIGHT, MIN_RESTART_WEIGHT = 0.6, 80.0, 4.0
# The rest are natural logs of amplitude. A frame whose pieces differ by more holds a burst.
BURST_SPREAD = 1.6
# A frame's pull on the level fades beyond this distance.
REACH = 0.9
# A frame this far from both the level and the reference is a fault, such as an unplugged wire.
FAULT = 1.5
# A frame whose tilt is this much above that of the last so many frames holds muscle activity.
MUSCLE_TILT, TILT_FRAMES = 0.4, 1000.0
# The level is learned afresh once this share of so many frames has been this far to one side.
SHIFT_SHARE, SHIFT_FRAMES, SHIFT_DISTANCE = 0.6, 50.0, 0.4


class Hum(NamedTuple):
    """One row for each line. `noise` is the power of what its phasor fails to predict."""

    real: Tensor
    imaginary: Tensor
    drift: Tensor
    noise: Tensor

    def step(self, real: Tensor, imaginary: Tensor, advance: Tensor) -> "Hum":
        """Take in a frame's phasors. `advance` is each line's nominal turn in a frame."""
        angle = self.drift + advance
        cos, sin = angle.cos(), angle.sin()
        x, y = self.real * cos - self.imaginary * sin, self.real * sin + self.imaginary * cos
        dx, dy = real - x, imaginary - y
        # An error far above the usual is a ripple or an artefact, and is cut down to size.
        error = dx * dx + dy * dy
        share = 1.0 / (error / (self.noise * 4.0 + 0.25) + 1.0)
        noise = self.noise + (error * share - self.noise) * HUM_NOISE_RATE
        dx, dy = dx * (root := share.sqrt()), dy * root
        lag = (x * dy - y * dx) / (x * x + y * y + noise + 0.01)
        drift = (self.drift * DRIFT_KEPT + lag * DRIFT_RATE).clamp(-MAX_DRIFT, MAX_DRIFT)
        return Hum(x + dx * HUM_RATE, y + dy * HUM_RATE, drift, noise)

    def to_remove(self) -> tuple[Tensor, Tensor]:
        """The phasors of the lines that stand out, turned by the next frame's drift."""
        power = self.real * self.real + self.imaginary * self.imaginary
        share = (power / (self.noise + 0.01) - HUM_STANDS_OUT).clamp(0.0, 1.0)
        x, y = self.real * share, self.imaginary * share
        return x - y * self.drift, y + x * self.drift


class Level(NamedTuple):
    """`log_ratio` is the level over the reference. It rests on `weight`, from `age` usable frames.

    `shift` is how far recent frames have kept to one side of it, from -1 to 1. `tilt` is the usual
    log ratio of the amplitude above the band to that within it.
    """

    log_ratio: Tensor
    weight: Tensor
    age: Tensor
    shift: Tensor
    tilt: Tensor

    def step(
        self, pieces: Tensor, frame_tilt: Tensor, usable: Tensor, bound: float
    ) -> tuple["Level", Tensor]:
        """Take in the log amplitudes of a frame's pieces, as far as it is `usable` (0 to 1).

        This is a running mean that gives bursts, muscle and outliers almost no say. While it rests
        on little, it trusts every frame, and so locks on to any level within a second. Also returns
        how far the frame is free of faults and muscle.
        """
        level, mean = self.log_ratio, pieces.mean(-2, True)
        youth, distance = 4.0 / (self.weight + 0.25), mean - level
        fault = youth + FAULT - (mean - level.relu()).clamp_min(level.clamp(-bound, 0.0) - mean)
        usable = usable * _ramp(fault) * _ramp(mean + (bound + 1.0))
        age = self.age + usable

        # A change of gain leaves the spectrum's tilt as it is. Chewing raises it.
        surprise = frame_tilt - self.tilt
        bounded = surprise / (surprise.abs() / (youth + 0.1) + 1.0)
        tilt = self.tilt + usable * bounded / age.clamp(1.0, TILT_FRAMES)
        usable = usable / _outlying(surprise.relu() / MUSCLE_TILT)

        side = (distance / SHIFT_DISTANCE).clamp(-1.0, 1.0)
        shift = self.shift + usable * (side - self.shift) / (age + 5.0).clamp(0.0, SHIFT_FRAMES)
        forgotten = usable * _ramp(shift.abs() - SHIFT_SHARE)
        weight = self.weight - forgotten * (self.weight - MIN_RESTART_WEIGHT).relu()

        spread = pieces.amax(-2, True) - pieces.amin(-2, True)
        say = usable / _outlying(spread / (youth * 0.1 + BURST_SPREAD))
        weight = (weight + say * FRAME_WEIGHT).clamp(0.0, MAX_WEIGHT)
        pull = distance / _squared(_squared(distance / (youth + REACH)) + 1.0)
        level = (level + say * pull / weight.clamp_min(1.0)).clamp(-bound, bound)
        return Level(level, weight, age, shift, tilt), usable

    def doubt(self) -> Tensor:
        """1 at the start, and about 0 after a few steady frames."""
        return (self.weight * -3.0).exp()


def _ramp(x: Tensor) -> Tensor:
    """From 0 at 0 to 1 at 0.2."""
    return (x * 5.0).clamp(0.0, 1.0)


def _outlying(x: Tensor) -> Tensor:
    """About 1 below 1, and steeply more above."""
    return x**6.0 + 1.0


def _squared(x: Tensor) -> Tensor:
    return x * x
