"""The commands parse, call the library and print."""

import ast
from pathlib import Path

import rfmap.cli


def test_no_command_runs_a_stage_itself():
    called = {
        node.module
        for path in Path(rfmap.cli.__file__).parent.glob("*.py")
        for statement in ast.parse(path.read_bytes()).body
        if not isinstance(statement, ast.If)  # TYPE_CHECKING
        for node in ast.walk(statement)
        if isinstance(node, ast.ImportFrom)
    }
    assert "rfmap.api.check_survey" in called
    inner = ("rfmap.stages", "rfmap.running", "rfmap.pipeline", "rfmap.export.publishing")
    assert [module for module in called if module.startswith(inner)] == []


def test_sample_writes_a_survey_and_does_not_run_it(cli, tmp_path):
    finished = cli("sample", "small", "--out", tmp_path)
    assert str(tmp_path / "sample_small" / "survey.toml") in finished.out
    assert len(rfmap.read_survey(tmp_path / "sample_small" / "survey.toml").vintage) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["sample_small"]
