"""The public interface as plain data, to set beside that of a release in tests/stored."""

import dataclasses
import inspect
import typing

import pydantic
import typer.main

import fenicseuclid
from fenicseuclid.cli import app


def arguments(function):
    """Name, kind and default of each, in order. A default that is no plain value is only noted as there."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | tuple | None) else "given"

    parameters = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, default(each.default)] for each in parameters if each.name != "self"]


def members(kind):
    """The arguments of our own methods, and None for properties and fields."""
    if issubclass(kind, pydantic.BaseModel):
        found = dict.fromkeys(kind.model_fields)
    else:
        found = dict.fromkeys(each.name for each in dataclasses.fields(kind)) if dataclasses.is_dataclass(kind) else {}
    for name in vars(kind):
        if not name.startswith(("_", "model_")) and name not in found:
            found[name] = arguments(getattr(kind, name)) if callable(getattr(kind, name)) else None
    return found


def python_interface():
    described = {}
    for name in fenicseuclid.__all__:
        value = getattr(fenicseuclid, name)
        takes_keys = isinstance(value, type) and issubclass(value, Exception | pydantic.BaseModel)
        described[name] = {
            "arguments": [] if takes_keys else arguments(value),
            "members": members(value) if isinstance(value, type) else {},
        }
    return described


def command_line():
    """For each command its arguments in order, and its flags."""

    def described(command, parameter):
        hint = typing.get_type_hints(inspect.unwrap(command.callback))[parameter.name]
        return {
            "required": parameter.required,
            "values": parameter.nargs,
            "default": None if parameter.required or parameter.default is None else str(parameter.default),
            "choices": sorted(typing.get_args(hint)) if typing.get_origin(hint) is typing.Literal else [],
        }

    return {
        name: {
            "arguments": [described(command, each) for each in command.params if each.param_type_name == "argument"],
            "flags": {
                flag: described(command, each) for each in command.params for flag in each.opts if flag.startswith("-")
            },
        }
        for name, command in typer.main.get_command(app).commands.items()
    }
