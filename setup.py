"""Builds the Cython sources in _ext/ as the package coneprog._ext.

CONEPROG_SANITIZE=1 selects a build with Cython's run-time checks and AddressSanitizer.
CONEPROG_NO_THREADS=1 selects one without threads of its own.
"""

import gc
import os
import shutil
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

SANITIZE = os.environ.get("CONEPROG_SANITIZE") == "1"
# Objects are reused by date alone, so builds with different flags must not share a folder.
BUILD = Path("build", "sanitize") if SANITIZE else Path("build")
SOURCES = Path("_ext")
# Cython finds cimported files by package path, so it compiles a copy that has the right one.
STAGE = BUILD / "cython"
STAGED_SOURCES = STAGE / "coneprog" / "_ext"
JOBS = os.cpu_count() or 1

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "wraparound": False,
    "initializedcheck": SANITIZE,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
    "binding": False,
    "emit_code_comments": False,
}
# Without errno and traps, sqrt and comparisons vectorise; results stay IEEE-exact.
# Python's own -fwrapv would keep 32-bit indices from being widened once for a whole loop.
UNIX_FLAGS = ["-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv", "-pthread"]
# Most of a module's C is Cython's glue, on which -O3 spends a third of the build. Only these have
# loops that gain from being unrolled and split.
HOT_MODULES = (
    *("cones/lorentz", "cones/matrices", "cones/congruence", "cones/spectrum"),
    *("linalg/ldl", "linalg/panel", "linalg/simd", "linalg/substitution", "linalg/updates"),
    *("linalg/sparse", "steps/condense", "steps/system"),
)
ORDINARY_LEVEL = ["-O2", "-ftree-vectorize"]
# Cython's own objects live long, and Python's default would search them for cycles over and over.
COLLECTION_THRESHOLD = 200_000
MACROS = [("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")]
if os.environ.get("CONEPROG_NO_THREADS") == "1":
    MACROS.append(("CONEPROG_NO_THREADS", "1"))
SANITIZER_FLAGS = ["-O1", "-g", "-fsanitize=address", "-fno-omit-frame-pointer", "-pthread"]


def stage_sources() -> list[Path]:
    """Copy _ext/ into place with its times kept, and return the staged modules."""
    products = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(SOURCES, STAGED_SOURCES, ignore=products, dirs_exist_ok=True)
    (STAGE / "coneprog" / "__init__.py").touch()
    return [STAGED_SOURCES / path.relative_to(SOURCES) for path in sorted(SOURCES.rglob("*.pyx"))]


def flags(source: Path) -> list[str]:
    """The compiler's flags for one staged source."""
    if SANITIZE:
        return SANITIZER_FLAGS
    if sys.platform == "win32":
        return []
    is_hot = source.relative_to(STAGED_SOURCES).with_suffix("").as_posix() in HOT_MODULES
    return [*(["-O3"] if is_hot else ORDINARY_LEVEL), *UNIX_FLAGS]


def extension(source: Path) -> Extension:
    """Describe the module compiled from one staged source."""
    return Extension(
        ".".join(source.relative_to(STAGE).with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[numpy.get_include(), STAGED_SOURCES.as_posix()],
        define_macros=MACROS,
        depends=[path.as_posix() for path in source.parent.glob(f"{source.stem}*.h")],
        extra_compile_args=flags(source),
        extra_link_args=flags(source),
    )


if __name__ == "__main__":
    gc.set_threshold(COLLECTION_THRESHOLD)
    setup(
        packages=[
            *find_packages(include=["coneprog", "coneprog.*"]),
            "coneprog._ext",
            *(f"coneprog._ext.{name}" for name in find_packages(str(SOURCES))),
        ],
        package_dir={"coneprog": "coneprog", "coneprog._ext": str(SOURCES)},
        package_data={"": ["py.typed", "*.pyi"]},
        include_package_data=False,
        ext_modules=cythonize(
            [extension(source) for source in stage_sources()],
            include_path=[str(STAGE)],
            compiler_directives=DIRECTIVES,
            nthreads=JOBS,
        ),
        options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": JOBS}},
    )
