"""Trying the options that a refusal offers, so that none of them leads to a second refusal."""

from collections.abc import Callable, Mapping
from typing import Any

from gwbayes.data.errors import InputError
from gwbayes.data.tables.phrases import Doubt, Way, listed

Attempt = Callable[[Mapping[str, Any]], object]

MOST_ROWS = 50_000  # Past this, trying would take too long.
_MOST_WAYS = 6
_DEEPEST = 3


def tried(doubt: Doubt, attempt: Attempt) -> InputError:
    """The refusal with only the ways that work, each with all the options that it needs.

    `attempt` reads the table again with further options. A way that fails is not offered, but its fault is
    told: it may still be the right one.
    """
    errors = [_outcome(way, attempt) for way in doubt.ways]
    found = [_completed(way, error, attempt, _DEEPEST) for way, error in zip(doubt.ways, errors, strict=True)]
    each = None if sum(map(len, found)) <= _MOST_WAYS else max(_MOST_WAYS // len(found), 1)
    ways = [way for completed in found for way in completed[:each]] or doubt.ways

    faults = [_fault(error) if error else "" for error in errors]
    behind: dict[str, str] = {}
    for way, fault, completed in zip(doubt.ways, faults, found, strict=True):
        if fault:
            lead = (
                "behind it"
                if len(set(faults)) == 1
                else way.purpose or f"with {listed([*way.options.values()])}"
            )
            what = "there is a second fault" if completed else "a second fault must be mended"
            behind.setdefault(fault, f" {lead[0].upper()}{lead[1:]}, {what}: {fault}")
    return InputError(str(Doubt(doubt.fault, *ways, remedy=doubt.remedy)) + "".join(behind.values()))


def _fault(error: InputError) -> str:
    return error.fault if isinstance(error, Doubt) else str(error).partition(". ")[0].removesuffix(".") + "."


def _outcome(way: Way, attempt: Attempt) -> InputError | None:
    try:
        attempt(way.options)
    except InputError as error:
        return error
    return None


def _completed(way: Way, error: InputError | None, attempt: Attempt, depth: int) -> list[Way]:
    """`way`, which met `error`, with each choice of further options that gets it through."""
    if error is None:
        return [way]
    if not isinstance(error, Doubt) or not depth or error.periods > MOST_ROWS:
        return []
    longer = [
        Way(" and ".join(filter(None, [way.purpose, more.purpose])), {**way.options, **more.options})
        for more in error.ways
        if way.options.keys().isdisjoint(more.options)
    ]
    found = []
    for one in longer[:3]:
        found += _completed(one, _outcome(one, attempt), attempt, depth - 1)[:1]
        if found and depth < _DEEPEST:
            break
    return found
