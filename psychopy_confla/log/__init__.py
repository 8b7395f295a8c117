"""The log's format, and its writing and reading.

``log="data/p01"`` writes UTF-8 files whose names begin so, such as ``p01_fixations.csv``; if that
prefix is taken, it becomes ``p01_2``. Positions are pixels from the top left. Times are seconds on
``psychopy.core.getTime()``, which is not Builder's ``globalClock``. The CSV files begin with a
byte-order mark, for Excel; in R, use ``readr::read_csv``. Text that begins with ``=``, ``+``, ``-``
or ``@`` gets a leading ``'``, unless it is a negative number. Where two Line Trackers share a log
and run at once, their rows may alternate; ``trial`` tells them apart. The commands treat each one's
trials as separate readings, so keep the trials of one for an analysis; the trial table says whose
each is.
"""
