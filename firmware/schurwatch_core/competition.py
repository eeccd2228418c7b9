"""The hard-decision competition, frame by frame: when the signal has left its state, and for which.

A window of the newest frames is held against the current state. While that explains it, the state
wins the frames and learns them. While it does not, doubt builds up and nobody learns. When the doubt
is enough and the new signal has lasted, the change is dated, and goes to the best state or a new one.
"""

from math import log

from .autoregression import WHITE_FLOOR, error_weights
from .bank import Bank
from .sizes import LOOK_BACK_FRAMES
from .state import State, Stretch
from .vectors import dot, vector

WINDOW_FRAMES = 6
SHORTEST_FRAMES = 7  # anything briefer is a transient
PATIENCE_FRAMES = 16  # how long a close call between a known state and a new one may wait
CLOSE_CALL = 7.0
ENOUGH_DOUBT = 7.0
MOST_DOUBT_PER_FRAME = 3.0
RELIEF = 3.0
LEVEL_WEIGHT = 0.035
FADING = 0.7  # doublings
RIVAL = 0.5


class Frame:
    def __init__(self, correlation: list[float], level: float, start: int, end: int) -> None:
        correlation[0] += WHITE_FLOOR
        self.correlation = vector(correlation)
        self.level = level
        self.start = start
        self.end = end
        self.excess = self.offset = 0.0  # of the window that ends here, from the state then current


class Change:
    def __init__(self, start: int, distance: float, details: dict[str, object]) -> None:
        self.start = start
        self.distance = distance
        self.details = details


def _stretch(frames: list[Frame]) -> Stretch:
    correlation, level = frames[0].correlation, frames[0].level
    for frame in frames[1:]:
        correlation = correlation + frame.correlation
        level += frame.level
    return Stretch(correlation * (1 / len(frames)), level / len(frames))


def _mean_level(frames: list[Frame]) -> float:
    return sum(frame.level for frame in frames) / len(frames)


class Competition:
    def __init__(self, bank: Bank) -> None:
        self.bank = bank
        self.interrupt()

    def interrupt(self) -> None:
        """The next frame does not follow from the last."""
        self.doubt = 0.0
        self._frames: list[Frame] = []
        self._unclaimed = 0

    def add(self, frame: Frame) -> Change | None:
        frames, bank = self._frames, self.bank
        frames.append(frame)
        bank.clock += 1
        state = bank.current
        if state is None:
            if len(frames) == WINDOW_FRAMES + 2:
                bank.enter(bank.found(_stretch(frames), len(frames)))
            return None
        if len(frames) < WINDOW_FRAMES:
            return None
        self._unclaimed += 1
        if len(frames) > LOOK_BACK_FRAMES:
            self._claim(state, LOOK_BACK_FRAMES)
            del frames[0]

        window = _stretch(frames[-WINDOW_FRAMES:])
        self._weigh(state, window)
        if self.doubt >= ENOUGH_DOUBT:
            return self._decide(state)
        if self.doubt:
            return None
        self._claim(state, 1)
        return self._follow_drift(state, frame) if bank.clock % 16 == 0 else None

    def _claim(self, state: State, leave: int) -> None:
        while self._unclaimed > leave:
            frame = self._frames[-self._unclaimed]
            state.learn(frame.correlation, frame.level, frame.excess, frame.offset)
            self._unclaimed -= 1

    def _weigh(self, state: State, window: Stretch) -> None:
        frame = self._frames[-1]
        frame.excess, frame.offset = state.excess(window), window.level - state.level
        distance = state.weigh(frame.excess, frame.offset)
        # A rival that explains the window better counts against the state, up to twice the distance.
        if distance > 0.5:
            nearest = self.bank.challenger(window)[1]
            if nearest < min(distance, 1):
                distance *= min(distance / nearest, 4) ** RIVAL
        step = min(log(distance), MOST_DOUBT_PER_FRAME) if distance > 1 else RELIEF * log(distance)
        self.doubt = min(max(0.0, self.doubt + step), 3 * ENOUGH_DOUBT)

    def _decide(self, state: State) -> Change | None:
        frames = self._frames
        if state.distance(_stretch(frames[-2:])) < 1:
            return None
        earliest = max(0, len(frames) - self._unclaimed - WINDOW_FRAMES - 2)
        first = max(earliest, min(len(frames) - self._unclaimed + 1, len(frames) - 3))
        for _ in range(2):
            first, gains = self._best_split(state, earliest, first)
        lasted = len(frames) - first
        if lasted < SHORTEST_FRAMES:
            return None

        since = frames[first + 1 :]  # the first frame may hold both states
        stretch = _stretch(since)
        fall = _mean_level(since[: len(since) // 2]) - _mean_level(since[len(since) // 2 :])
        is_ringing_down = fall > FADING and stretch.level > state.level
        winner, nearest = self.bank.challenger(stretch)
        if lasted < PATIENCE_FRAMES and (is_ringing_down or (winner is None and nearest < CLOSE_CALL)):
            return None
        distance = state.distance(stretch)
        start = self._boundary(first, gains[first - earliest :], gains[: first - earliest])
        self._frames, self._unclaimed, self.doubt = since, 0, 0.0
        if winner:
            winner.frames += lasted
        return self._change(state, winner, stretch, lasted, Change(start, distance, {"drift": False}))

    def _best_split(self, state: State, earliest: int, guess: int) -> tuple[int, list[float]]:
        """The likeliest first frame of a model fitted from `guess` on, and what each frame gains by it."""
        frames = self._frames
        rival = _stretch(frames[guess:])
        weights = vector(error_weights(rival.taps))
        gains = []
        for frame in frames[earliest:]:
            ratio = float(dot(state.weights, frame.correlation)) / float(dot(weights, frame.correlation))
            nearer = (frame.level - state.level) ** 2 - (frame.level - rival.level) ** 2
            gains.append(log(max(ratio, 1e-6)) + LEVEL_WEIGHT * nearer)
        total, best, first = gains[-1], -1e9, guess
        for index in range(len(gains) - 2, -1, -1):
            total += gains[index]
            if total > best:
                best, first = total, earliest + index
        return first, gains

    def _boundary(self, first: int, after: list[float], before: list[float]) -> int:
        """Place the change within a frame, by how far the two frames around it lean to either side."""
        frame = self._frames[first]
        if len(before) < 2:
            return frame.start
        old, new = sum(before[:-1]) / (len(before) - 1), sum(after[1:]) / (len(after) - 1)
        shares = [min(1.0, max(0.0, (gain - old) / max(new - old, 1e-6))) for gain in (before[-1], after[0])]
        return frame.start + round((1 - sum(shares)) * (frame.end - frame.start))

    def _follow_drift(self, state: State, frame: Frame) -> Change | None:
        """A state that has drifted far goes back to its origin, and what it had become goes on as another."""
        drift = state.drift()
        if drift <= 1 or state.origin is None:
            return None
        now = _stretch(self._frames)
        winner = self.bank.challenger(now)[0]
        state.adopt(state.origin)
        return self._change(
            state, winner, now, len(self._frames), Change(frame.start, drift, {"drift": True})
        )

    def _change(
        self, left: State, winner: State | None, stretch: Stretch, frames: int, change: Change
    ) -> Change:
        entered = winner or self.bank.found(stretch, frames)
        merged = self.bank.enter(entered)
        change.details.update({"state": entered.id, "previous_state": left.id, "new": winner is None})
        if merged:
            change.details["merged"] = {"state": merged[0], "into": merged[1]}
        return change
