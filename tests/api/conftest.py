"""The small sample, modelled and run once, and its true ground."""

import matplotlib
import pandas as pd
import pytest

import rfmap


@pytest.fixture(scope="session")
def survey(examples_folder):
    return rfmap.sample_survey("small", examples_folder / "demo")


@pytest.fixture(scope="session")
def result(survey, examples_folder):
    return rfmap.run(survey, examples_folder / "demo")


@pytest.fixture(scope="session")
def records(survey):
    return rfmap.read_records(survey)


@pytest.fixture(scope="session")
def described(records):
    """What `receiver_functions` must be told of the array of those records."""
    columns = ("station", "offset_m", "azimuth_deg")
    return {"interval_ms": 2} | {name: records.table[name].to_numpy() for name in columns}


@pytest.fixture(scope="session")
def rfs(records, described):
    return rfmap.receiver_functions(records.samples, **described)


@pytest.fixture(scope="session")
def truth(survey):
    table = pd.read_csv(survey.path.with_name("truth.csv"), dtype={"station": str, "vintage": str})
    return {name: rows.reset_index(drop=True) for name, rows in table.groupby("vintage")}


@pytest.fixture
def pyplot():
    matplotlib.use("agg")
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")
