"""Each layer imports only from those before it, and only the libraries that it may."""

import ast
import subprocess
import sys

import pytest

from tests.subjects import ROOT

# Folders of a layer, then libraries that it may load at once, and only inside functions.
LAYERS = [
    ("kernels", "numba llvmlite", ""),
    ("signal linalg", "", ""),
    ("models", "", "sklearn"),  # inside hooks that only scikit-learn calls
    ("data io", "", ""),
    ("formats", "", "edfio mne scipy pyxdf h5py"),
    ("datasets", "", "pooch requests"),
    ("recipes", "", ""),
    ("evaluation stats", "threadpoolctl", "scipy"),
    ("benchmarking", "threadpoolctl", ""),
    ("plan", "", ""),
    ("export", "", ""),
    ("live", "", ""),
    ("acquisition", "", "pylsl brainflow"),
    ("studies report", "threadpoolctl", "scipy matplotlib jinja2"),
    ("cli __main__ _warmup", "", "tqdm"),
]
RANK = {name: rank for rank, (names, _, _) in enumerate(LAYERS) for name in names.split()}
SOURCES = sorted(set((ROOT / "fastmi").rglob("*.py")) - {ROOT / "fastmi" / "__init__.py"})


def imports(node, lazy=False):
    """Each imported module, and whether that waits for a call or is only for type checkers."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, lazy) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0
        yield from ((f"{node.module}.{alias.name}", lazy) for alias in node.names)
    guarded = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in ast.iter_child_nodes(node):
        yield from imports(child, lazy or guarded or isinstance(node, ast.FunctionDef))


def rank(name):
    """Private modules at the top are helpers below every layer."""
    return -1 if name.startswith("_") and name not in RANK else RANK[name]


def test_the_layers_hold():
    faults = []
    for source in SOURCES:
        own = rank(source.relative_to(ROOT / "fastmi").parts[0].removesuffix(".py"))
        _, eager, deferred = LAYERS[own] if own >= 0 else ("", "", "threadpoolctl")
        for module, lazy in imports(ast.parse(source.read_text("utf-8"))):
            package, *path = module.split(".")
            if package == "fastmi":
                allowed = rank(path[0] if path else "cli") <= own
                # Recording.save hands its arrays to a writer that knows nothing of data/.
                allowed |= lazy and module == "fastmi.formats.edf_writing.write_edf"
            else:
                libraries = f"numpy {eager} {deferred * lazy}".split()
                allowed = package in sys.stdlib_module_names or package in libraries
            if not allowed:
                faults.append(f"{source.relative_to(ROOT)} imports {module}")
    assert len(SOURCES) > 100 and not faults


@pytest.mark.parametrize(
    ("script", "absent"),
    [
        ("import fastmi", "numpy numba"),
        ("import fastmi.cli", "numpy numba"),
        ("import fastmi; [getattr(fastmi, name) for name in fastmi.__all__]", "sklearn mne dask"),
    ],
)
def test_imports_are_lazy(script, absent):
    script += f"; import sys; assert not sys.modules.keys() & {set(absent.split())}"
    subprocess.run([sys.executable, "-c", script], check=True)
