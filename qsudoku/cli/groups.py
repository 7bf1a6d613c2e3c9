"""Groups of flags. A command takes each group as one argument, and its help lists each apart."""

import copy
import functools
import inspect
import typing
from collections.abc import Callable
from typing import Annotated, Any, ClassVar

from typer.core import TyperCommand

from qsudoku.base import first_use
from qsudoku.base.progress import QUIET


class Flags:
    """The base of a dataclass whose fields are flags. Add a field, and every taker has the flag."""

    title: ClassVar[str]


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and issubclass(parameter.annotation, Flags)


def _flags_of(group: type[Flags]) -> list[inspect.Parameter]:
    flags = []
    for field in inspect.signature(group).parameters.values():
        kind, shared = typing.get_args(field.annotation)
        option = copy.copy(shared)
        option.rich_help_panel = group.title
        flags.append(field.replace(annotation=Annotated[kind, option]))
    return flags


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer takes it, with a parameter for each flag of each group."""
    parameters = inspect.signature(command).parameters.values()
    groups = {p.name: p.annotation for p in parameters if _is_group(p)}
    flags = {name: _flags_of(group) for name, group in groups.items()}

    @functools.wraps(command)
    def run(**given: Any) -> None:
        QUIET.set(given.get("quiet", False))
        if QUIET.get():
            first_use.keep_silent()
        taken = {name: {f.name: given.pop(f.name) for f in flags[name]} for name in groups}
        command(**given, **{name: group(**taken[name]) for name, group in groups.items()})

    flat = [flag for parameter in parameters for flag in flags.get(parameter.name, [parameter])]
    run.__annotations__ = {flag.name: flag.annotation for flag in flat}
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    return run


class GroupedHelp(TyperCommand):
    """Typer's plain help, with a section for each group."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                plain = "Arguments" if parameter.param_type_name == "argument" else "Options"
                title = getattr(parameter, "rich_help_panel", None) or plain
                sections.setdefault(title, []).append(record)
        for title in sorted(sections, key=lambda title: title != "Arguments"):
            with formatter.section(title):
                formatter.write_dl(sections[title])
