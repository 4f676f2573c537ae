"""Builds the kernels and maps the bundled plugins.

GROWINV_OPENMP=0 builds without threads, GROWINV_CHECKS=1 with bounds checks, and
GROWINV_SANITIZE=1 with AddressSanitizer.
"""

import multiprocessing
import os
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

KERNELS = Path("growinv/_kernels")
PLUGINS = sorted(path.parent for path in Path("plugins").glob("*/growinv_*/__init__.py"))
SHARED = "growinv._kernels._cython"
SLOWEST = ("kalman", "strategies")  # to compile, so they are begun first
CORES = min(os.cpu_count() or 1, 8)
CHECKS = os.environ.get("GROWINV_CHECKS") == "1"
SANITIZE = os.environ.get("GROWINV_SANITIZE") == "1"


class BuildKernels(build_ext):
    def has_openmp(self) -> bool:
        if os.environ.get("GROWINV_OPENMP") == "0":
            return False
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(
                "#include <omp.h>\nint main(void) { return omp_pause_resource_all(2); }\n"
            )
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=["-fopenmp"])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=["-fopenmp"])
            except (CompileError, LinkError):
                return False
        return True

    def build_extensions(self) -> None:
        flags = ["-fopenmp"] if self.has_openmp() else ["-fopenmp-simd"]
        flags += ["-fsanitize=address", "-O1", "-g1"] if SANITIZE else ["-g0"]
        for extension in self.extensions:
            extension.extra_compile_args = ["-O3", "-fno-math-errno", "-Wno-psabi", *flags]
            extension.extra_link_args = flags
        self.parallel = self.parallel or CORES
        super().build_extensions()


extensions = [
    Extension(".".join(source.with_suffix("").parts), [str(source)], include_dirs=[str(KERNELS)])
    for source in sorted(KERNELS.rglob("*.pyx"), key=lambda path: path.stem not in SLOWEST)
]
# Cython's array support, compiled once and not into every kernel.
extensions.append(Extension(SHARED, [str(KERNELS / "_cython.c")]))
packages = find_packages(include=["growinv", "growinv.*"])
for plugin in PLUGINS:
    packages += find_packages(str(plugin.parent))

setup(
    packages=packages,
    package_dir={plugin.name: str(plugin) for plugin in PLUGINS},
    package_data={"": ["py.typed", "*.pyi", "*.toml", "*.json", "*.html", "*.css", "*.js", "*.in"]},
    include_package_data=False,
    entry_points={
        "console_scripts": ["growinv = growinv.__main__:run"],
        "growinv": [f"{plugin.parent.name} = {plugin.name}" for plugin in PLUGINS],
    },
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKS else "build/cython",
        shared_utility_qualified_name=SHARED,
        nthreads=CORES if multiprocessing.get_start_method() == "fork" else 0,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKS,
            "initializedcheck": CHECKS,
            "wraparound": False,
            "cdivision": True,
        },
    ),
)
