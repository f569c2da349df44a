"""What a search pays for each tick of time warp."""

from attrs import define

_ENOUGH_ON_TIME = 0.3
_RISE, _FALL = 1.4, 0.85
_LOWEST, _HIGHEST = 0.03, 1e4


@define
class WarpPrice:
    """It is a `multiple` of the `usual` price, which is 0 where there are no windows."""

    usual: float
    multiple: float

    @property
    def value(self) -> float:
        return self.usual * self.multiple

    def steer(self, share_on_time: float) -> None:
        """Keep the search near the border between late routes and those that are on time."""
        factor = _RISE if share_on_time < _ENOUGH_ON_TIME else _FALL
        self.multiple = min(max(self.multiple * factor, _LOWEST), _HIGHEST)
