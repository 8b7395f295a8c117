"""Whether gaze rests while a target is shown, where, and if it does not, why."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from psychopy_confla.core.gaze import Record, Sample
from psychopy_confla.screen import Point

_SECONDS, _FEWEST_SAMPLES = 0.4, 5
# Without noise, gaze may wander by this share of the screen's height.
_STILL = 0.03
# From the 10th to the 90th percentile, in standard deviations: of noise alone, and at most.
_USUAL_SPREAD, _WIDEST_SPREAD = 2.56, 4.5
# With noise of more than this share of the reach, gaze beyond it could pass by chance.
_NOISIEST = 0.5
# Gaze that is held on one place rests on at least this share of the frames.
_LASTING = 0.3
# Neighbouring samples err alike, so those of a rest count as no more than this many.
_INDEPENDENT = 4


class RestingGaze:
    """Gaze at one ``target``, which is to be told from gaze ``reach`` away. All is in pixels."""

    def __init__(self, target: Point, reach: float, screen_height: float) -> None:
        self.target = target
        #: How far the noise of its samples leaves the last resting height in doubt.
        self.doubt = 0.0
        self._still, self._most_noise = _STILL * screen_height, _NOISIEST * reach
        self._recent: deque[Sample] = deque()
        self._noises: list[float] = []
        self._samples = self._seen = self._resting = 0

    @property
    def is_fleeting(self) -> bool:
        """Whether gaze has rested only now and then, as it does in reading."""
        return self._resting < _LASTING * len(self._noises)

    def feed(self, records: Sequence[Record]) -> Point | None:
        """Take new gaze. If it is at rest, return its median less the target."""
        samples, recent = [each for each in records if isinstance(each, Sample)], self._recent
        seen = [each for each in samples if math.isfinite(each.x + each.y)]
        self._samples, self._seen = self._samples + len(samples), self._seen + len(seen)
        recent.extend(seen)
        while len(recent) > _FEWEST_SAMPLES and recent[-1].time - recent[1].time >= _SECONDS:
            recent.popleft()
        if len(recent) < _FEWEST_SAMPLES or recent[-1].time - recent[0].time < _SECONDS:
            return None
        offsets = np.array([(each.x, each.y) for each in recent]) - self.target
        # Noise widens each quarter of the samples, but reading's saccades no more than two.
        quarters = [each.std(axis=0, ddof=len(each) > 1) for each in np.array_split(offsets, 4)]
        noise = float(np.sort(quarters, axis=0)[1].max())
        self._noises.append(noise)
        limit = max(self._still, _WIDEST_SPREAD * min(noise, self._most_noise))
        low, middle, high = np.percentile(offsets, (10, 50, 90), axis=0)
        # Where the eye has just left, the text would appear during a saccade.
        if max(*(high - low), *np.abs(offsets[-1] - middle)) >= limit:
            return None
        self._resting += 1
        count = min(len(recent), _INDEPENDENT)
        self.doubt = float(high[1] - low[1]) / _USUAL_SPREAD / math.sqrt(count)
        return float(middle[0]), float(middle[1])

    def why_not(self) -> str:
        """For the experimenter, when gaze has never rested."""
        if not self._samples:
            return "No samples came from the tracker. Check its cable and its own software."
        if self._seen < self._samples / 2:
            lost = 1 - self._seen / self._samples
            return f"The eyes were not seen in {lost:.0%} of the samples. Adjust the tracker."
        if not self._noises:
            return "Too few samples came from the tracker. Check its cable and its sample rate."
        if (noise := np.median(self._noises)) > max(self._most_noise, self._still / _USUAL_SPREAD):
            return (
                f"Gaze is too noisy to be placed: it scatters by about {noise:.0f} pixels. "
                "Improve the tracker's set-up, or raise the tolerance."
            )
        return "Gaze kept moving. Ask the participant to keep looking at the target."
