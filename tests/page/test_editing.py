"""The page changes values in a user's file, and nothing else."""

import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fenicseuclid import InputError
from fenicseuclid.readers.editing import changed, edited
from fenicseuclid.web.folder import Conflict, Folder

TEXT = """\
# Bar 7, of Monday
units = { length = "mm", force = "N" }  # as the machine has them

[specimen]  # cut by hand
thickness   = 2.0  # micrometer
outline = [
    [0, 0],  # lower left
    [10, 0],
    [10, 20],  # by the notch
]

# The upper grip
[[boundaries]]
name = "top"
measured.y = "Fy"

# First run
[[records]]
frames = 'a/*.csv'

# Second run
[[records]]
frames = "b/*.csv"
[records.columns]  # its own names
x = "X"

# An afterthought
[camera]
distance = 400

# The end
"""
WAYS = [
    ["units", "length"], ["specimen", "thickness"], ["specimen", "holes"], ["specimen", "strip", "width"],
    ["boundaries", 0, "measured", "y"], ["boundaries", 0, "where"], ["records", 0, "window"], ["camera", "distance"],
    ["records", 0, "columns", "a b"], ["records", 1, "columns", "x"], ["records", 1, "delay"], ["tolerances", "force"],
]  # fmt: skip
VALUES = (
    st.none() | st.floats(allow_nan=False, allow_infinity=False) | st.text() | st.lists(st.integers(0, 9), min_size=1)
)


def comments(text):
    return re.findall(r"^# .*", text, re.MULTILINE)


def test_one_value_changes_one_line():
    assert edited(TEXT, [(["specimen", "thickness"], 3.2)]) == TEXT.replace("2.0", "3.2")
    assert edited(TEXT, [(["specimen", "outline"], [[0, 0], [11, 0], [10, 20]])]) == TEXT.replace("[10, 0]", "[11, 0]")


def test_a_new_key_stays_above_the_comment_on_the_next_table():
    assert edited(TEXT, [(["records", 0, "delay"], 0.5)]) == TEXT.replace("'a/*.csv'\n", "'a/*.csv'\ndelay = 0.5\n")


@pytest.mark.parametrize("outline", [[[0, 0], [5, -1], [10, 0], [10, 20]], [[0, 0], [10, 20]]])
def test_corners_that_stay_keep_their_comments(outline):
    text = edited(TEXT, [(["specimen", "outline"], outline)])
    assert tomllib.loads(text)["specimen"]["outline"] == outline
    assert "[0, 0],  # lower left" in text and "[10, 20],  # by the notch" in text


@pytest.mark.parametrize("keys", [["records", 0], ["records", 1], ["boundaries", 0], ["camera", "distance"]])
def test_a_table_that_goes_leaves_the_comments_around_it(keys):
    text = edited(TEXT, [(keys, None)])
    assert all(comment in text for comment in re.findall("#.*", TEXT))
    assert tomllib.loads(text) == changed(tomllib.loads(TEXT), [(keys, None)])


def test_an_entry_that_is_left_out_stays_as_comments_under_its_own():
    assert "# First run\n# [[records]]\n# frames = 'a/*.csv'\n\n# Second run\n[[" in edited(
        TEXT, [(["records", 0], None)]
    )


def test_entries_are_added_as_tables():
    text = edited(TEXT, [(["records", 2], {"frames": "c/*.csv"}), (["curves", 0], {"file": "d.csv"})])
    assert '[[records]]\nframes = "c/*.csv"\n' in text and '[[curves]]\nfile = "d.csv"\n' in text
    assert comments(text) == comments(TEXT)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from(WAYS), VALUES), max_size=4))
def test_any_changes_give_their_values_and_keep_the_comments(changes):
    text = edited(TEXT, changes)
    assert tomllib.loads(text) == changed(tomllib.loads(TEXT), changes)
    assert comments(text) == comments(TEXT)


@pytest.mark.parametrize("keys", [["records", 7, "delay"], ["specimen", 0], ["records", "x"], ["records", -1]])
def test_a_way_that_leads_nowhere_is_refused(keys):
    with pytest.raises(InputError):
        edited(TEXT, [(keys, 1)])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_notepad_keeps_its_line_ends_and_its_words(tmp_path, encoding):
    text = TEXT.replace("Monday", "Mönch").replace('"b/*.csv"', '"b\\frame*.csv"').replace("\n", "\r\n")
    (path := tmp_path / "experiment.toml").write_bytes(original := text.encode(encoding))
    folder = Folder(tmp_path)
    folder.edit(folder.read().version, [(["specimen", "thickness"], 3.2)])
    assert path.read_bytes() == text.replace("2.0", "3.2").replace("\\", "/").encode()
    folder.undo(folder.read().version)
    assert path.read_bytes() == original


def test_neither_a_change_nor_an_undo_overwrites_an_editor(tmp_path):
    (path := tmp_path / "experiment.toml").write_text(TEXT)
    folder = Folder(tmp_path)
    folder.edit(folder.read().version, [(["specimen", "thickness"], 3.2)])
    shown = folder.read().version
    path.write_text(theirs := path.read_text() + "# mine\n")
    with pytest.raises(Conflict):
        folder.edit(shown, [(["specimen", "thickness"], 4.0)])
    folder.undo(folder.read().version)
    assert path.read_text() == theirs


def test_a_labs_own_result_folder_is_left_alone(tmp_path):
    (tmp_path / "result").mkdir()
    (tmp_path / "result/result.json").write_text('{"theirs": 1}')
    assert Folder(tmp_path).out.name == "result-2"
