"""Another program saves, moves or deletes the record while a study is writing to it."""

import contextlib
import os
import shutil

import pytest

import stopwise as sw
from stopwise.driving.record import journal
from stopwise.driving.record.record import Record

RULE = sw.FixedSize(samples=20)


def model(rng):
    return rng.normal()


def rename_over(path, text):
    path.with_name("new").write_bytes(text)
    path.with_name("new").replace(path)


SAVES = {
    "renamed over": rename_over,
    "in place": lambda path, text: path.write_bytes(text),
    "moved": lambda path, text: path.rename(path.with_name("moved.csv")),
    "deleted": lambda path, text: path.unlink(),
    "folder deleted": lambda path, text: shutil.rmtree(path.parent),
}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "study").mkdir()
    return tmp_path / "study" / "runs.csv"


@pytest.fixture
def whole(tmp_path):
    sw.run(RULE, model, rng=1, record=tmp_path / "whole.csv")
    return (tmp_path / "whole.csv").read_bytes()


def study_with_an_editor(path, save, when=8, edit=lambda text: text):
    """The editor loads the record after three runs, and saves it after `when`."""
    loaded = []

    def editor(monitor):
        if monitor.samples == 3:
            loaded.append(edit(path.read_bytes()))
        if monitor.samples == when:
            save(path, loaded[0])

    return sw.run(RULE, model, rng=1, record=path, progress=editor)


@pytest.mark.parametrize("when", [8, 20])
@pytest.mark.parametrize("save", SAVES)
def test_every_run_is_in_the_record_all_the_same(path, whole, save, when):
    with pytest.warns(sw.StopwiseWarning, match="restored") as caught:
        assert study_with_an_editor(path, SAVES[save], when).samples == 20
    assert (path.read_bytes(), len(caught)) == (whole, 1)
    assert not list(path.parent.glob("*.bak"))


@pytest.mark.parametrize("save", ["renamed over", "in place"])
def test_an_edit_is_kept_beside_the_record(path, whole, save):
    with pytest.warns(sw.StopwiseWarning, match="runs.csv.bak"):
        study_with_an_editor(path, SAVES[save], edit=lambda text: text.replace(b",", b";"))
    assert path.read_bytes() == whole
    assert path.with_name("runs.csv.bak").read_bytes().startswith(b"run;seed;")


def test_an_edit_in_place_that_keeps_the_size(path, whole):
    def edit(path, text):
        path.write_bytes(path.read_bytes().replace(b"0.", b"9."))
        os.utime(path, (0, 0))  # the clock of a file system may not have ticked since the last run

    with pytest.warns(sw.StopwiseWarning, match="runs.csv.bak"):
        study_with_an_editor(path, edit)
    assert path.read_bytes() == whole


def test_a_new_time_alone_is_no_change(path, whole):
    study_with_an_editor(path, lambda path, text: os.utime(path, (0, 0)))
    assert path.read_bytes() == whole


def test_the_lock_comes_back_with_the_folder(path):
    def second_study(monitor):
        if monitor.samples == 3:
            shutil.rmtree(path.parent)
        if monitor.samples == 5:
            with pytest.raises(ValueError, match="another study"):
                sw.run(RULE, model, record=path)

    with pytest.warns(sw.StopwiseWarning, match="restored"):
        sw.run(RULE, model, record=path, progress=second_study)


def test_a_study_gives_way_to_one_that_took_its_path(path, monkeypatch):
    monkeypatch.setattr(journal, "LOCK_SECONDS", 0.01)
    with contextlib.ExitStack() as stack:

        def take_the_path(monitor):
            shutil.rmtree(path.parent)
            path.parent.mkdir()
            stack.enter_context(Record(path, {None: "python"}, False))

        with pytest.raises(OSError, match="another study is now writing.*another `record`"):
            sw.run(RULE, model, record=path, progress=take_the_path)
        assert path.read_bytes() == b""


def test_a_link_that_is_replaced_by_a_file(path, whole, tmp_path):
    path.symlink_to(tmp_path / "elsewhere.csv")
    with pytest.warns(sw.StopwiseWarning, match="restored"):
        study_with_an_editor(path, rename_over)
    assert path.read_bytes() == whole


def test_a_record_too_large_for_memory_is_restored_from_the_open_file(path, whole, monkeypatch):
    monkeypatch.setattr(journal, "MAX_COPY_BYTES", 100)
    with pytest.warns(sw.StopwiseWarning, match="restored"):
        study_with_an_editor(path, rename_over)
    assert path.read_bytes() == whole


def test_what_cannot_be_restored_stops_the_study_and_can_be_resumed(path, whole, monkeypatch):
    monkeypatch.setattr(journal, "MAX_COPY_BYTES", 100)
    with pytest.raises(OSError, match="overwrote runs.csv.*same command"):
        study_with_an_editor(path, SAVES["in place"])
    sw.run(RULE, model, record=path)
    assert path.read_bytes() == whole


def test_a_model_may_change_the_working_directory(path, whole, monkeypatch):
    monkeypatch.chdir(path.parent)
    sw.run(RULE, lambda rng: os.chdir(path.parent.parent) or model(rng), rng=1, record="runs.csv", workers=3)
    assert path.read_bytes() == whole
