"""The sample surveys that ship with rfmap, as recipes."""

from pathlib import Path

from rfmap.errors import InputError
from rfmap.export.publishing.publish import publishing
from rfmap.progress import Progress, silent
from rfmap.resources import data_folder
from rfmap.synthetic.build import build_survey, survey_files
from rfmap.synthetic.recipe import read_recipe
from rfmap.version import __version__

_STAMP = "recipe.toml"


def build_sample(name: str, out: Path, progress: Progress = silent) -> Path:
    """Model the sample ``name`` in a folder inside ``out``, and give its survey file.

    A sample that is there already stays as it is, with whatever the user has edited in it.
    """
    source = data_folder("sample_surveys") / f"{name}.toml"
    recipe, folder = read_recipe(source), out / f"sample_{name}"
    stamp = f"# Modelled by rfmap {__version__}.\n".encode() + source.read_bytes()
    present = [(folder / file).exists() for file in survey_files(recipe)]
    ours = (folder / _STAMP).is_file()
    if any(present) and not ours:
        raise InputError.at(
            folder, "the sample would replace files that are not its own.", "Choose another --out."
        )
    current = ours and (folder / _STAMP).read_bytes() == stamp
    if not (current and all(present)):
        with publishing(folder, "demo") as staging:
            survey = build_survey(recipe, staging, progress)
            if current and (folder / survey.name).exists():
                survey.write_bytes((folder / survey.name).read_bytes())
            (staging / _STAMP).write_bytes(stamp)
    return folder / "survey.toml"
