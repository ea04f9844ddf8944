"""Pick lags on finished traces, which a model or a stored run gives."""

import numpy as np
import pandas as pd

from rfmap.arrays import Floats
from rfmap.estimates import Estimate
from rfmap.rf.lags import Lags
from rfmap.rf.plan import Plan
from rfmap.rf.verdict import doubts
from rfmap.stations import from_si


def pick_columns(lags: Lags, window: Floats, plan: Plan) -> pd.DataFrame:
    """The columns of the station table that a pick fills."""
    reason = doubts(lags, window, plan)
    sure = np.where(reason == "", 1, np.nan)
    return pd.DataFrame(
        {
            "status": np.where(reason == "", "ok", "low_confidence"),
            "reason": reason,
            **from_si(lag_ms=Estimate(lags.lag, lags.sd)),
            "lag_source": np.where(np.isfinite(lags.lag), "pick", ""),
            **from_si(ppps_ms=Estimate(lags.ppps, lags.ppps_sd).scaled(sure)),
            "pick_note": "",
        }
    )
