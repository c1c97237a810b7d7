"""The state database as files that people copy, move and delete."""

from harness import holding

KEPT = holding('address = 0; name = "a"; retain = true;', 'address = 1; name = "b"; retain = true;')


def test_a_folder_that_cannot_be_made_is_named_with_the_cure(serve, tmp_path):
    (tmp_path / "file").touch()

    daemon = serve(KEPT, state=tmp_path / "file/state", wait=False)

    assert daemon.process.wait() == 1
    assert "can't be made: Not a directory; another folder goes after --state-dir" in daemon.log
