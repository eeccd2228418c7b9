"""A channel's known states: who wins a stretch of signal, and who is founded, merged or forgotten."""

from math import log, sqrt

from .state import State, Stretch

CAPACITY = 16
TWIN_DISTANCE = 0.3
WIDE_PENALTY = 0.75
KNOWN = 1.0


class Bank:
    """`clock` counts frames. Ids count up from 1 and are never used again.

    `chance_excess` is a window's excess on noise that its state fits perfectly, and `least_offset`
    the smallest change of level that counts, in doublings.
    """

    def __init__(self, chance_excess: float, least_offset: float) -> None:
        self.states: list[State] = []
        self.current: State | None = None
        self.next_id = 1
        self.clock = 0
        self._chance_excess = chance_excess
        self._least_offset = least_offset

    def new_state(self, number: int, first: Stretch, frames: int) -> State:
        return State(number, first, frames, self._chance_excess, self._least_offset)

    def challenger(self, stretch: Stretch) -> tuple[State | None, float]:
        """The best other state that explains the stretch, if any, and the least distance of all of them."""
        winner, least_cost, nearest = None, 0.0, 1e9
        for state in self.states:
            if state is self.current:
                continue
            distance = state.distance(stretch)
            nearest = min(nearest, distance)
            # As in a likelihood, a state pays for a wide tolerance.
            cost = distance + WIDE_PENALTY * log(state.excess_tolerance)
            if distance < KNOWN and (winner is None or cost < least_cost):
                winner, least_cost = state, cost
        return winner, nearest

    def found(self, first: Stretch, frames: int) -> State:
        state = self.new_state(self.next_id, first, frames)
        self.next_id += 1
        self.states.append(state)
        return state

    def enter(self, state: State) -> tuple[int, int] | None:
        """Make a state current. If the one left has become another's twin, returns (gone, kept) ids."""
        left, self.current = self.current, state
        merged = None
        if left is not None:
            left.left_at = self.clock
            merged = self._merge(left)
        spare = [other for other in self.states if other is not state and other.name is None]
        if len(self.states) > CAPACITY and spare:
            self.states.remove(min(spare, key=self._usefulness))
        return merged

    def _merge(self, left: State) -> tuple[int, int] | None:
        for other in self.states:
            if other is left or other is self.current or (other.name and left.name):
                continue
            if max(other.distance(left.model), left.distance(other.model)) < TWIN_DISTANCE:
                is_left_kept = left.name or (left.id < other.id and not other.name)
                kept, gone = (left, other) if is_left_kept else (other, left)
                kept.absorb(gone)
                self.states.remove(gone)
                return gone.id, kept.id
        return None

    def _usefulness(self, state: State) -> float:
        """Time spent in it, discounted slowly: last year's long state outlasts last minute's blip."""
        return state.frames / sqrt(1 + self.clock - state.left_at)
