"""From one run's timings to Markdown tables and a chart. What was not timed is left out."""

import math
import platform
from importlib import metadata

from benchmarks import cases, hardware
from fastmi.kernels.simd import VECTOR_BYTES

HEADLINE = [
    *cases.HEADLINE,
    cases.Case("Whole run", "MNE, pyRiemann", None, 5, 15),
    cases.Case("Start-up", "importing MNE, scikit-learn", None, 2.5, 5),
]


class Figures(dict):
    """Seconds or sizes, by a job's name and then by role."""

    def keep(self, name, role, value):
        self.setdefault(name, {})[role] = value

    def keep_least(self, name, role, value):
        self.keep(name, role, min(value, self.get(name, {}).get(role, math.inf)))

    def value(self, name, role):
        return self.get(name, {}).get(role, math.nan)

    def ratio(self, name, role="peer", base="fastmi"):
        return self.value(name, role) / self.value(name, base)


def _times(ratio):
    return "" if math.isnan(ratio) else f"{ratio:.{2 if ratio < 2 else 1 if ratio < 20 else 0}f}×"


def _duration(seconds):
    if math.isnan(seconds):
        return ""
    scale, unit = (
        (1, "s") if seconds >= 0.9995 else (1e3, "ms") if seconds >= 9.995e-4 else (1e6, "µs")
    )
    return f"{seconds * scale:.3g} {unit}"


def _table(header, rows, given=1):
    """Rows that have nothing after their first `given` cells are left out."""
    rows = [row for row in rows if any(row[given:])]
    rule = ["---"] * given + ["--:"] * (len(header) - given)
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *rows]) if rows else ""


def _headline(figures):
    peak = hardware.PEAK_FLOPS / figures.value("peak", "fastmi")
    rows = []
    for case in (case for case in HEADLINE if case.name in figures):
        name, ours = case.name, figures.value(case.name, "fastmi")
        numpy = [figures.ratio(name, role) for role in ("numpy", "other numpy")]
        limits = {"arithmetic": figures.value(name, "flops") / peak}
        limits["memory"] = figures.value(name, "read")
        limits["importing Numba"] = figures.value(name, "bare")
        bound = max(limits, key=lambda kind: limits[kind] if limits[kind] > 0 else 0)
        target = case.goal or case.floor
        rows.append([
            name, case.peer, _duration(figures.value(name, "peer")), _duration(ours),
            f"**{_times(figures.ratio(name))}**", f"{target:g}×" * (target > 1),
            _times(min(numpy)), _times(figures.ratio(name, "fastmi", "sum")),
            f"{_times(ours / limits[bound])} {bound}" if limits[bound] > 0 else "",
        ])  # fmt: skip
    header = ["Work", "Peer", "Peer's time", "fastmi", "Ratio", "Goal", "Against NumPy"]
    return _table([*header, "Time / `x.sum()`", "Time / limit"], rows, 2)


def _shapes(figures):
    jobs = list(dict.fromkeys(case.name.partition(":")[0] for case in cases.OTHER_SHAPES))
    rows = [[s, *(_times(figures.ratio(f"{job}: {s}")) for job in jobs)] for s in cases.SHAPES]
    return _table(["Shape", *jobs], rows)


def _scaling(figures):
    rows = [
        [
            name,
            *(_times(figures.ratio(name, "usual", role)) for role in ("two threads", "float32")),
            *(
                _times(figures.ratio(name, role, "usual"))
                for role in ("more trials", "more samples")
            ),
        ]
        for name in cases.SCALING
    ]
    header = ["Work", "Speed on 2 threads", "Speed in float32"]
    return _table([*header, "Time for 10× trials", "Time for 10× samples"], rows)


def _runs(figures):
    runs = {
        "fastmi": "103 subjects, `csp-lda`, 1 job",
        "two jobs": "103 subjects, `csp-lda`, 2 jobs",
        "more subjects": "1,030 subjects, `csp-lda`, 2 jobs",
        "default recipes": "103 subjects, the five default recipes, 1 job",
        "default recipes, two jobs": "103 subjects, the five default recipes, 2 jobs",
        "all recipes": "103 subjects, all recipes, 2 jobs",
    }
    growth = figures.ratio("Whole run", "more subjects", "two jobs")
    shared = figures.ratio("Whole run", "default recipes", "default recipes, two jobs")
    remarks = {
        "default recipes, two jobs": f"{_times(shared)} as fast",
        "two jobs": f"{_times(figures.ratio('Whole run', 'fastmi', 'two jobs'))} as fast",
        "more subjects": f"{_times(growth)} as long",
    }
    rows = [
        [
            label,
            _duration(figures.value("Whole run", role)),
            remarks.get(role, ""),
            f"{figures.value('Memory', role) / 1e6:.0f} MB",
        ]
        for role, label in runs.items()
        if role in figures.get("Memory", ())
    ]
    cold = _duration(figures.value("Cold cache", "fastmi"))
    rows.append(["12 subjects, default recipes, nothing compiled yet", cold, "", ""])
    return _table(["Run", "Time", "Against the row above", "Largest process"], rows)


def _latency(figures):
    rows = [
        [f"`{name.partition(' ')[2]}`", str(own["channels"])]
        + [_duration(own[share]) for share in (50, 99, 99.9)]
        for name, own in figures.items()
        if name.startswith("Latency")
    ]
    return _table(["Recipe", "Channels", "Median", "99th percentile", "99.9th"], rows)


def _machine(figures):
    packages = "numba numpy scipy scikit-learn statsmodels pyriemann mne".split()
    peak = hardware.PEAK_FLOPS / figures.value("peak", "fastmi") / 1e9
    return (
        f"{platform.machine()} with {8 * VECTOR_BYTES}-bit vectors"
        + ("" if math.isnan(peak) else f", {peak:.0f} GFLOP/s a core")
        + f"; Python {platform.python_version()}, "
        + ", ".join(f"{name} {metadata.version(name)}" for name in packages)
        + ".\n"
    )


def tables(figures):
    parts = (_machine, _headline, _shapes, _scaling, _runs, _latency)
    return "\n".join(filter(None, (part(figures) for part in parts)))


def chart(figures, path):
    import matplotlib
    from matplotlib.figure import Figure

    shown = [case for case in HEADLINE if figures.ratio(case.name) > 0][::-1]
    ratios = [figures.ratio(case.name) for case in shown]
    figure = Figure((7.5, 0.9 + 0.3 * len(shown)), layout="constrained")
    ax = figure.subplots()
    bars = ax.barh([case.name for case in shown], [r - 1 for r in ratios], left=1, color="#00649d")
    labels = [f"{_times(ratio)} {case.peer}" for ratio, case in zip(ratios, shown, strict=True)]
    ax.bar_label(bars, labels, padding=4, fontsize=9)
    ax.set(xscale="log", xlim=(1, 12 * max(ratios, default=1)))
    ax.set_xticks([1, 10, 100, 1000], ["1×", "10×", "100×", "1000×"])
    ax.set_xlabel("The peer's time divided by fastmi's, on one thread")
    ax.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "fastmi"}):
        figure.savefig(path, metadata={"Date": None})
