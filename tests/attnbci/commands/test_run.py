from tests.lab import daemon


def test_a_start_without_the_amplifier_leaves_no_session_in_the_study(tmp_path):
    with daemon("--study", tmp_path, "--participant", "P01", "--session", 1) as (process, _):
        assert (tmp_path / "sub-P01" / "ses-01").is_dir()
        process.terminate()
        assert process.wait(30) == 0
    assert not list(tmp_path.iterdir())
