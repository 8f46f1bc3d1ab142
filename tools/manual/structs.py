"""What the source says of a msgspec struct's fields: type, default, and the docstring under each."""

import ast
import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import msgspec
from msgspec import inspect as kinds


@dataclass(frozen=True)
class Field:
    """One field. `default` is `msgspec.NODEFAULT` if it must be given."""

    name: str
    kind: kinds.Type
    default: Any
    text: str
    owner: type


def fields(struct: type) -> Iterator[Field]:
    """A field that holds a struct may leave the describing to that struct."""
    info = kinds.type_info(struct)
    assert isinstance(info, kinds.StructType)
    for field in info.fields:
        owner = next(base for base in struct.__mro__ if field.name in inspect.get_annotations(base))
        inner = struct_in(field.type)
        text = _docstrings(owner).get(field.name) or (inner and summary(inner))
        if not text:
            raise ValueError(f"Write a docstring under the field {owner.__name__}.{field.name}.")
        factory = field.default_factory
        default = field.default if factory is msgspec.NODEFAULT else factory()
        yield Field(field.name, field.type, default, text, owner)


def summary(struct: type) -> str:
    """The class's docstring, on one line."""
    return " ".join((struct.__doc__ or "").split())


def options(kind: kinds.Type) -> list[kinds.Type]:
    """The members of a union, or else the type itself."""
    if isinstance(kind, kinds.Metadata):
        return options(kind.type)
    if isinstance(kind, kinds.UnionType):
        return [option for member in kind.types for option in options(member)]
    return [kind]


def struct_in(kind: kinds.Type) -> type | None:
    """The struct that a field holds, alone or as the items of a list or mapping."""
    for option in options(kind):
        inner = getattr(option, "item_type", None) or getattr(option, "value_type", None) or option
        if isinstance(inner, kinds.StructType):
            return inner.cls
    return None


@cache
def _docstrings(struct: type) -> dict[str, str]:
    """Python drops a string that follows a field, so it is read from the source."""
    (definition,) = ast.parse(inspect.getsource(struct)).body
    assert isinstance(definition, ast.ClassDef)
    found = {}
    for pair in pairwise(definition.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = " ".join(text.split())
    return found
