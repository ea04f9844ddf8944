"""Windows are cut round any first break, wherever it lies."""

import numpy as np
import pytest

from rfmap.rf.plan import make_plan
from rfmap.rf.windows import cut_windows
from rfmap.survey.settings.rf import RfSettings
from tests.firstbreaks.test_picking import shot_gather


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_window_past_the_end_of_its_record_is_all_noise():
    count, interval = 60, 0.002
    verticals = np.tile([1000.0, -1000.0], (count, 100))
    records, _ = shot_gather(verticals, interval, np.linspace(50, 500, count))
    plan = make_plan(RfSettings(), 0.025, interval, records.offset, 0.04)
    late = (200 + np.arange(count)) * interval + plan.lead
    windows = cut_windows(records, np.arange(count), late, plan)
    assert np.isfinite(windows.samples).all()
    assert windows.noise[:10] == pytest.approx(1)
