import os
import pickle

import pytest

from reldsl import limits
from reldsl.data.file_access import Files
from reldsl.data.table_finder import ReadOptions
from reldsl.diagnostics import ReldslError


@pytest.fixture
def folder(tmp_path):
    """A data folder, beside a file and a folder that a script must not reach."""
    data = tmp_path / "data"
    (data / "site").mkdir(parents=True)
    (tmp_path / "data2").mkdir()
    (data / "site" / "pumps.csv").write_text("hours\n1\n")
    (tmp_path / "private.csv").write_text("hours\n2\n")
    (tmp_path / "data2" / "private.csv").write_text("hours\n2\n")
    try:
        (data / "link.csv").symlink_to(tmp_path / "private.csv")
    except OSError:
        pytest.skip("Windows lets only some users make symbolic links")
    (data / "up").symlink_to(tmp_path)
    (data / "alias.csv").symlink_to(data / "site" / "pumps.csv")
    (data / "loop.csv").symlink_to(data / "loop.csv")
    return data


def hours(files, name):
    return files.table(name, ReadOptions()).column("hours").numbers().tolist()


def refusal(files, name):
    with pytest.raises(ReldslError) as caught:
        hours(files, name)
    return caught.value.diagnostics[0]


@pytest.mark.parametrize("name", ["site/pumps.csv", "site/../site/pumps.csv", "alias.csv"])
def test_files_below_the_folder_are_read(folder, name):
    assert hours(Files.below(folder), name) == [1]


@pytest.mark.parametrize(
    "name",
    [
        "../private.csv",
        "../absent.csv",
        "../data2/private.csv",
        "site/../../private.csv",
        "link.csv",
        "up/private.csv",
        "{outside}/private.csv",
    ],
)
def test_nothing_outside_the_folder_is_read(folder, name):
    assert refusal(Files.below(folder), name.format(outside=folder.parent)).code == "file-forbidden"


def test_without_a_folder_nothing_is_read(folder):
    assert "data_dir" in refusal(Files.none(), str(folder / "alias.csv")).hint


def test_a_script_file_reads_anywhere_and_is_helped_with_a_misspelling(folder):
    assert hours(Files.anywhere(folder), "../private.csv") == [2]
    assert "pumps.csv" in refusal(Files.anywhere(folder), "site/pumsp.csv").hint


@pytest.mark.parametrize("name", ["site", "", "loop.csv", "a\0b", "x" * 5000], ids=range(5))
def test_what_is_no_regular_file_is_refused(folder, name):
    assert refusal(Files.below(folder), name).code == "file-unreadable"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs mkfifo")
def test_a_pipe_is_refused(folder):
    os.mkfifo(folder / "pipe")
    assert refusal(Files.below(folder), "pipe").code == "file-unreadable"


def test_a_huge_file_is_refused_unread(folder):
    with (folder / "huge.csv").open("wb") as file:
        file.truncate(limits.DATA_FILE_BYTES + 1)
    assert refusal(Files.below(folder), "huge.csv").code == "limit"


def test_a_table_is_read_again_only_when_its_file_changes(folder):
    files = Files.below(folder)
    assert files.table("alias.csv", ReadOptions()) is files.table("alias.csv", ReadOptions())
    (folder / "site" / "pumps.csv").write_text("hours\n33\n")
    assert hours(files, "alias.csv") == [33]


def test_the_policy_survives_pickling(folder):
    files = pickle.loads(pickle.dumps(Files.below(folder)))
    assert hours(files, "alias.csv") == [1]
    assert refusal(files, "link.csv").code == "file-forbidden"
