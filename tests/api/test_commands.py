"""The commands parse, call the library and print."""

import ast
from pathlib import Path

import rfmap.cli


def test_the_commands_work_only_through_the_library():
    called = {
        node.module
        for path in Path(rfmap.cli.__file__).parent.glob("*.py")
        for statement in ast.parse(path.read_bytes()).body
        if not isinstance(statement, ast.If)  # TYPE_CHECKING
        for node in ast.walk(statement)
        if isinstance(node, ast.ImportFrom)
    }
    assert "rfmap.api.check_survey" in called
    allowed = {"api", "cli", "errors", "progress", "version"}
    inner = {name for name in called if name.startswith("rfmap.")}
    words_and_keys = {"rfmap.survey.names", "rfmap.survey.settings.maps"}
    assert {name for name in inner if name.split(".")[1] not in allowed} == words_and_keys


def test_sample_writes_a_survey_and_does_not_run_it(cli, tmp_path):
    finished = cli("sample", "small", "--out", tmp_path)
    assert str(tmp_path / "sample_small" / "survey.toml") in finished.out
    assert len(rfmap.read_survey(tmp_path / "sample_small" / "survey.toml").vintage) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["sample_small"]
