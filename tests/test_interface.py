"""A program that was written against a release keeps working: its names, arguments and flags are all still there."""

import json
from pathlib import Path

import pytest
from interface import command_line, python_interface

import fenicseuclid

RELEASED = json.loads((Path(__file__).parent / "stored" / "interface-ebd7efc.json").read_bytes())


def assert_takes_the_same_calls(now, released):
    """Arguments may be added, with a default, and behind those that can be given by position."""
    by_position = [[each for each in arguments if each[1] != "KEYWORD_ONLY"] for arguments in (now, released)]
    assert by_position[0][: len(by_position[1])] == by_position[1]
    assert not [each for each in released if each not in now]
    assert not [each for each in now if each not in released and each[2] == "required"]


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_released_name_keeps_its_arguments_and_members(name):
    now, released = python_interface()[name], RELEASED["python"][name]
    assert_takes_the_same_calls(now["arguments"], released["arguments"])
    for member, arguments in released["members"].items():
        assert (now["members"][member] is None) == (arguments is None), member
        assert_takes_the_same_calls(now["members"][member] or [], arguments or [])


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_released_command_keeps_its_arguments_and_flags(name):
    now, released = command_line()[name], RELEASED["commands"][name]
    count = len(released["arguments"])
    assert now["arguments"][:count] == released["arguments"]
    for flag, was in released["flags"].items():
        assert set(was["choices"]) <= set(now["flags"][flag]["choices"])
        assert now["flags"][flag] | {"choices": None} == was | {"choices": None}
    added = [*now["arguments"][count:], *(each for flag, each in now["flags"].items() if flag not in released["flags"])]
    assert not [each for each in added if each["required"]]


def test_bad_input_is_still_a_value_error():
    assert issubclass(fenicseuclid.InputError, ValueError)
