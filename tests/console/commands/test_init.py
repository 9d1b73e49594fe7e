from bci.settings import Settings
from bci.settings.file import load_settings


def test_init_writes_the_defaults_and_never_overwrites(cli, tmp_path):
    cli("init")
    assert load_settings(tmp_path / "config.toml") == Settings()
    (tmp_path / "config.toml").write_text("mine")
    assert "exists" in cli("init", status=2).err
    assert (tmp_path / "config.toml").read_text() == "mine"
    cli("init", "--config", "lab/other.toml")
    assert "[limits]" in (tmp_path / "lab" / "other.toml").read_text()
