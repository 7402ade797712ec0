"""Trying the options that a refusal offers, so that none of them leads to a second refusal."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from gwbayes.data.errors import InputError
from gwbayes.data.tables.phrases import Doubt, Way, listed

Attempt = Callable[[Mapping[str, object]], object]

MOST_ROWS = 50_000  # Past this, trying would take too long.
_MOST_WAYS = 6
_MOST_FURTHER_WAYS = 3
_DEEPEST = 3


class _Trial(NamedTuple):
    """A way, the error that it met by itself, and the longer ways that get it through."""

    way: Way
    error: InputError | None
    working: list[Way]


def tried(doubt: Doubt, attempt: Attempt) -> InputError:
    """Return the refusal with only the ways that work, each with all the options that it needs.

    `attempt` reads the table again with further options. A way that fails is not offered, but its fault is
    told: it may still be the right one.
    """
    trials = [_try(way, attempt, _DEEPEST) for way in doubt.ways]
    ways = [way for trial in trials for way in trial.working]
    if len(ways) > _MOST_WAYS:
        each = max(_MOST_WAYS // len(trials), 1)
        ways = [way for trial in trials for way in trial.working[:each]]
    refusal = Doubt(doubt.fault, *(ways or doubt.ways), remedy=doubt.remedy)
    return InputError(" ".join([str(refusal), *_second_faults(trials)]))


def _try(way: Way, attempt: Attempt, depth: int) -> _Trial:
    """Try `way`, and if it meets a doubt, go on with up to `depth` further options."""
    try:
        attempt(way.options)
    except Doubt as doubt:
        return _Trial(way, doubt, _completions(way, doubt, attempt, depth))
    except InputError as error:
        return _Trial(way, error, [])
    return _Trial(way, None, [way])


def _completions(way: Way, doubt: Doubt, attempt: Attempt, depth: int) -> list[Way]:
    """Join `way` with each way out of the `doubt` that it met. Deeper down, one that works is enough."""
    if not depth or doubt.periods > MOST_ROWS:
        return []
    further = [more for more in doubt.ways if way.options.keys().isdisjoint(more.options)]
    found = []
    for more in further[:_MOST_FURTHER_WAYS]:
        purpose = " and ".join(filter(None, [way.purpose, more.purpose]))
        longer = Way(purpose, {**way.options, **more.options})
        found += _try(longer, attempt, depth - 1).working[:1]
        if found and depth < _DEEPEST:
            break
    return found


def _second_faults(trials: list[_Trial]) -> list[str]:
    """Write a sentence for each different fault that the ways met."""
    faults = [_first_sentence(trial.error) for trial in trials]
    sentences: dict[str, str] = {}
    for trial, fault in zip(trials, faults, strict=True):
        if not fault or fault in sentences:
            continue
        if len(set(faults)) == 1:
            lead = "behind it"
        else:
            lead = trial.way.purpose or f"with {listed(trial.way.options.values())}"
        what = "there is a second fault" if trial.working else "a second fault must be mended"
        sentences[fault] = f"{lead[0].upper()}{lead[1:]}, {what}: {fault}"
    return list(sentences.values())


def _first_sentence(error: InputError | None) -> str:
    if error is None:
        return ""
    if isinstance(error, Doubt):
        return error.fault
    sentence, _, _ = str(error).partition(". ")
    return sentence.removesuffix(".") + "."
