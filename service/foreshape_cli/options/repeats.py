"""A flag that is given twice adds up or is refused. It is never dropped."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TypeVar

from typer.core import TyperCommand

from foreshape.errors import InputError
from foreshape.names import shown

Value = TypeVar("Value")


class Command(TyperCommand):
    """Refuses two different values for a flag that takes one. The parser alone would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        last, _, order = self.make_parser(ctx).parse_args(list(args))
        for flag in (own for own in dict.fromkeys(order) if order.count(own) > 1 and not own.multiple):
            if any(value != last[str(flag.name)] for value in self._values(ctx, args, str(flag.name))):
                raise InputError(f"{flag.opts[0]} was given more than once, but takes one value; choose one")
        return super().parse_args(ctx, args)

    def _values(self, ctx: Any, args: list[str], name: str) -> Iterable[object]:
        """What the flag holds after each word."""
        for count in range(1, len(args)):
            with suppress(Exception):  # these words end in a flag that still lacks its value
                if name in (given := self.make_parser(ctx).parse_args(args[:count])[0]):
                    yield given[name]


def once_each(flag: str, pairs: Iterable[tuple[str, Value]]) -> dict[str, Value]:
    """The NAME=VALUE pairs of a repeatable flag."""
    found: dict[str, Value] = {}
    for name, value in pairs:
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} was given twice for {shown(name) if name else 'all'}; choose one")
    return found
