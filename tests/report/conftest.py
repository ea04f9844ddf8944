"""Headless Chromium, and runs that several tests look at."""

import pytest

import rfmap
from tests.report.pages import Tab, launch
from tests.report.surveys import HOSTILE, bump, plane, write_lag_survey


@pytest.fixture(scope="module")
def browser(program):
    with launch(program("chromium", "chromium-browser", "google-chrome", "chrome")) as chromium:
        yield chromium


@pytest.fixture
def visit(browser):
    """Open a page. The test fails if it asks the network for anything, or logs an error."""
    tabs = []

    def open_tab(path, **options):
        tabs.append(Tab(browser, path, **options))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.close()
        assert tab.complaints == []


@pytest.fixture(scope="session")
def changed(tmp_path_factory):
    """A sloping lag that falls in the north-east, by up to 4 ms in 2021 and 8 ms in 2023."""
    folder = tmp_path_factory.mktemp("changed")
    lags = {
        "2019": plane,
        "2021": lambda x, y: plane(x, y) - 4 * bump(x, y),
        "2023": lambda x, y: plane(x, y) - 8 * bump(x, y),
    }
    return rfmap.run(write_lag_survey(folder, lags), folder / "out"), folder / "out"


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """A survey, two vintages and all the stations with names that try to be markup."""
    folder = tmp_path_factory.mktemp("hostile")
    lags = {HOSTILE[0]: plane, HOSTILE[1]: lambda x, y: plane(x, y) - 4 * bump(x, y)}
    survey = write_lag_survey(folder, lags, name=HOSTILE[2], prefix=HOSTILE[3], empty=[0])
    return rfmap.run(survey, folder / "out"), folder / "out"
