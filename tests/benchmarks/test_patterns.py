import numpy as np
import pandas as pd

import uoms
from benchmarks.patterns import labelled_windows, tally
from tests.support.heating import DAY, heating_log


def test_the_benchmark_counts_windows_and_other_frames():
    log = heating_log(28)
    label = np.isin(np.arange(len(log)) // DAY, [2, 3, 12, 13]).astype(int)
    windows = labelled_windows(pd.DataFrame({"timestamp": log["time"], "label": label}))
    assert tally(uoms.find_patterns(log).frames, windows) == ([2], 3)
