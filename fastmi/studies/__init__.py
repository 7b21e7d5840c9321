"""Five published studies, each beside what shuffled labels and held-out trials give.

The papers' protocols live here only, because some of them fit on the trials that they score.
"""

STUDIES = ("erd", "mahalanobis", "itakura", "cssd", "electrodes")
