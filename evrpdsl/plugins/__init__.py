"""The plugin API: new statements, fields and functions, lowered to the language's core.

A plugin gives back text in the language, so what it adds works in the verifier, the search and the
MILP alike. See docs/extending.md.
"""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeVar

from attrs import field, frozen

__all__ = ["Argument", "Field", "Plugin", "PluginError", "external", "function", "statement"]

_Method = TypeVar("_Method", bound=Callable[..., Any])


class PluginError(Exception):
    """Raise it to turn down the user's line; the message is shown at that line."""

    def __init__(self, message: str, help: str = "") -> None:
        super().__init__(message)
        self.help = help


@frozen
class Argument:
    """What the user wrote in one place. Put it in an f-string wherever a value may stand.

    It formats as a name that is bound to the user's expression, never as the user's own text, so
    no argument can change the meaning of the text around it.
    """

    _bound_name: str
    text: str  # the user's words, for messages
    items: tuple["Argument", ...] = ()  # if it is a list written out

    def __str__(self) -> str:
        return self._bound_name

    @property
    def quoted(self) -> str:
        """The user's words as a string of the language, which can name a rule or a cost."""
        return '"' + self.text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _as_tuple(kinds: str | Sequence[str]) -> tuple[str, ...]:
    return (kinds,) if isinstance(kinds, str) else tuple(kinds)


@frozen
class Field:
    """A new field on things of the kinds `on`, set in a block or by a table's column.

    `holds` is "text", "truth", or a quantity: "number", "length", "time", "mass", "volume",
    "energy" or "money", or a ratio of these, such as "money/time". A quantity is never negative
    unless `signed`, and reads as 0 where it is not set. `spec` joins the spec once, if anything
    sets the field.
    """

    name: str
    on: tuple[str, ...] = field(converter=_as_tuple)
    holds: str = "number"
    spec: str = ""
    signed: bool = False


class Plugin:
    """Subclass it, list `fields`, and mark methods with `statement`, `function` or `external`."""

    name: ClassVar[str] = ""  # for `use "name"`
    fields: ClassVar[Sequence[Field]] = ()
    spec: ClassVar[str] = ""  # joins every spec that uses the plugin

    def milp_rows(self, model: Any, problem: Any) -> None:
        """Add rows to the Pyomo model. They may tighten it, but must cut off no valid plan."""


@frozen
class _Role:
    kind: str
    kernel: str | None = None
    milp: Callable[..., Any] | None = None


def _marked(method: _Method, role: _Role) -> _Method:
    method._evrpdsl_role = role  # type: ignore[attr-defined]
    return method


def statement(method: _Method) -> _Method:
    """The method's name starts a statement, and it returns the statements that this stands for.

    `word a, b` and `word = a` pass `Argument`s by position. `word name { key = a }` passes the
    name, if there is one, by position, and the fields by keyword.
    """
    return _marked(method, _Role("statement"))


def function(method: _Method) -> _Method:
    """The method's name is a function, and it returns the expression that a call stands for."""
    return _marked(method, _Role("function"))


def external(
    *, kernel: str | None = None, milp: Callable[..., Any] | None = None
) -> Callable[[_Method], _Method]:
    """The method computes a float from floats, for what the language cannot say.

    That is enough where its arguments are known before the search. Otherwise the search needs
    `kernel`, source that numba can compile and that defines a function of the method's name; and
    the MILP needs `milp(block, *arguments)`, which adds to a Pyomo block and returns a linear
    expression.
    """
    return lambda method: _marked(method, _Role("external", kernel, milp))
