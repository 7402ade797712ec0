"""Trying the options that a refusal offers, so that none of them leads to a second refusal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gwbayes.data.errors import InputError
from gwbayes.data.reading.phrases import Doubt, Way, listed

_MOST_TRIES = 30
_MOST_WAYS = 9
_DEEPEST = 3


def tried(doubt: Doubt, attempt: Callable[[Mapping[str, Any]], object]) -> InputError:
    """The refusal with only the ways that work, each with all the options that it needs.

    `attempt` reads the table again with further options. A way that fails is not offered, but its fault is
    told: it may still be the right one.
    """
    search = _Search(attempt)
    outcomes = [search.outcome(way) for way in doubt.ways]
    depth = 1 if None in outcomes else _DEEPEST
    ways: list[Way] = []
    behind: dict[str, str] = {}
    for way, error in zip(doubt.ways, outcomes, strict=True):
        ways += (found := search.completed(way, error, depth))
        if error is not None:
            fault = _fault(error)
            lead = (
                f"{way.purpose[:1].upper()}{way.purpose[1:]}, "
                if way.purpose
                else f"With {listed(list(way.options.values()))}, "
            )
            shared = sum(other is not None and _fault(other) == fault for other in outcomes) == len(outcomes)
            what = "there is a second fault" if found else "a second fault must be mended"
            behind.setdefault(fault, f" {'Behind it, ' if shared else lead}{what}: {fault}")
    if not ways or len(ways) > _MOST_WAYS:
        ways = list(doubt.ways)
    return InputError(str(Doubt(doubt.fault, *ways, remedy=doubt.remedy)) + "".join(behind.values()))


def _fault(error: InputError) -> str:
    return error.fault if isinstance(error, Doubt) else str(error).partition(". ")[0].removesuffix(".") + "."


@dataclass
class _Search:
    attempt: Callable[[Mapping[str, Any]], object]
    tries: list[Way] = field(default_factory=list)

    def outcome(self, way: Way) -> InputError | None:
        self.tries.append(way)
        try:
            self.attempt(way.options)
        except InputError as error:
            return error
        return None

    def completed(self, way: Way, error: InputError | None, depth: int) -> list[Way]:
        """`way`, which met `error`, with each choice of further options that gets it through."""
        if error is None:
            return [way]
        if not isinstance(error, Doubt) or not depth or len(self.tries) > _MOST_TRIES:
            return []
        longer = [
            Way(" and ".join(filter(None, [way.purpose, more.purpose])), {**way.options, **more.options})
            for more in error.ways
            if way.options.keys().isdisjoint(more.options)
        ]
        outcomes = [(one, self.outcome(one)) for one in longer]
        direct = [one for one, outcome in outcomes if outcome is None]
        return direct or [way for one, outcome in outcomes for way in self.completed(one, outcome, depth - 1)]
