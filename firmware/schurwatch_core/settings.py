"""A user's choices, checked."""

PROFILES = {"machine": 0.02, "clicks": 0.002, "calls": 0.2, "seismic": 0.3}
STATISTICS = ("energy", "ratio")
MAX_CHANNELS = 64
MAX_COUNT = (1 << 23) - 1


class SettingError(ValueError):
    """An impossible setting. The message is one line that says what to do."""


class Settings:
    """`band` is (low, high) in Hz. None takes the profile's value."""

    def __init__(
        self,
        rate: float,
        profile: str = "machine",
        false_alarms: float | None = None,
        band: tuple[float, float] | None = None,
        order: int | None = None,
        statistic: str | None = None,
    ) -> None:
        if not 1 <= rate <= 2_000_000:
            raise SettingError(f"a rate of {rate} Hz is impossible; give 1 to 2000000")
        if profile not in PROFILES:
            raise SettingError(f"no profile is called {profile!r}; choose one of {', '.join(PROFILES)}")
        self.rate = rate
        self.profile = profile
        self.false_alarms = 1.0 if false_alarms is None else false_alarms
        self.band = band
        self.order = order or 16
        self.statistic = statistic or "energy"
        self.block = max(8, int(rate * PROFILES[profile]))
        self.longest_delay = 2 * self.block
        self.warm_up = 16 * self.block
