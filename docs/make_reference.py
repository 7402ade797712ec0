"""Write the API reference, docs/api.md, from the docstrings. Run ``make api-reference``."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gwbayes as gw
from gwbayes.inference.answers.group_summary import GroupSummary
from gwbayes.inference.answers.summary import Summary
from gwbayes.inference.exact.closed_forms import MaximumLikelihood
from gwbayes.inference.exact.conjugate import ConjugatePosterior

PAGE = Path(__file__).with_name("api.md")


def _signature(value: Any) -> str:
    """Without annotations, which the docstrings put in words."""
    if inspect.isclass(value) and (issubclass(value, BaseException) or inspect.isabstract(value)):
        return ""
    distribution = hasattr(value, "rv_op")
    target = value.dist if distribution else value.__init__ if inspect.isclass(value) else value
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in inspect.signature(target).parameters.items()
        if name not in ("self", "_")
    ]
    text = str(inspect.Signature(parameters))
    return text.replace("(", "(name, ", 1) if distribution else text


def _markdown(value: Any) -> str:
    """A NumPy-style docstring, with each section as a list."""
    introduction, *sections = re.split(r"\n([A-Z][a-z]+)\n-{4,}\n", inspect.cleandoc(value.__doc__ or ""))
    blocks = [re.sub(r"\.\. math:: (.*)", r"$$\1$$", introduction).strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            blocks.append(f"```pycon\n{body.strip()}\n```")
            continue
        entry = re.compile(r"^(\S.*)\n((?: {4}.*\n?|\n(?= {4}))+)", re.MULTILINE)
        listed = entry.sub(lambda match: f"- `{match[1]}`: {' '.join(match[2].split())}\n", body)
        blocks.append(f"{title}:\n\n{listed.strip()}")
    return re.sub(r"(?<!`)``(?!`)", "`", "\n\n".join(blocks))


def _members(cls: type) -> Iterator[str]:
    for name, member in vars(cls).items():
        function = getattr(member, "fget", None) or getattr(member, "__func__", member)
        if not name.startswith("_") and inspect.isfunction(function) and function.__doc__:
            signature = "" if isinstance(member, property) else _signature(getattr(cls, name))
            yield f"**`.{name}{signature}`** {_markdown(function)}"


def _entry(name: str, value: Any) -> Iterator[str]:
    yield f"### {name}"
    if signature := _signature(value) if name.startswith("gw.") else "":
        yield f"```text\n{name}{signature}\n```"
    yield _markdown(value)
    if inspect.isclass(value):
        yield from _members(value)


def reference() -> str:
    """The whole page."""
    blocks = ["# API reference", "Made from the docstrings by `make api-reference`."]
    for prefix, module in {
        "gw": gw,
        "gw.laws": gw.laws,
        "gw.priors": gw.priors,
        "gw.varying": gw.varying,
        "gw.plots": gw.plots,
    }.items():
        blocks.append(f"## {prefix}")
        for name in sorted(module.__all__, key=str.lower):
            if not inspect.ismodule(value := getattr(module, name)):
                blocks += _entry(f"{prefix}.{name}", value)
    blocks.append("## Results")
    for cls in Summary, GroupSummary, ConjugatePosterior, MaximumLikelihood:
        blocks += _entry(cls.__name__, cls)
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference())
