import pytest

from fogcache.cli import main


@pytest.fixture
def fogcache(monkeypatch, capsys):
    """Run the command in this process, and give its exit status, standard output and standard error."""
    monkeypatch.setenv("FOGCACHE_METRICS_PORT", "0")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr("logging.root.handlers", [])

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["fogcache", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run
