"""Builds the kernels. Everything else is in pyproject.toml.

DMMSB_OPENMP=0 builds without threads, DMMSB_AVX512=0 without the kernels for AVX-512,
DMMSB_PROFILE=1 for profilers, and DMMSB_SANITIZE=1 with AddressSanitizer and UBSan.
"""

import os
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

PROFILE = os.environ.get("DMMSB_PROFILE") == "1"
GENERATED = Path("build", "cython-profile" if PROFILE else "cython")
SHARED_MODULE = "dmmsb._native._cython"  # Cython's typed views, compiled once for all modules
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"

# No -march=native (instruction sets are chosen at run time) and no -ffast-math
# (it would switch the importing process to flush-to-zero).
UNIX_FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast", "-fno-wrapv"]
UNIX_FLAGS += ["-g", "-fno-omit-frame-pointer"] if PROFILE else ["-g0"]
if os.environ.get("DMMSB_SANITIZE") == "1":
    UNIX_FLAGS += ["-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    LINK_FLAGS = ["-fsanitize=address,undefined"]
else:
    LINK_FLAGS = []


class BuildKernels(build_ext):
    """Adds the flags that this compiler takes."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        compile_flags, link_flags = self.openmp_flags(msvc)
        for extension in self.extensions:
            extension.extra_compile_args += (["/O2"] if msvc else UNIX_FLAGS) + compile_flags
            if not msvc and extension.name == SHARED_MODULE:  # large, and never in a hot loop
                extension.extra_compile_args += ["-O1"]
            extension.extra_link_args += LINK_FLAGS + link_flags
        self.extensions.sort(key=lambda extension: -len(extension.sources))  # the slowest first
        if not msvc:
            self.compile_in_parallel()
        super().build_extensions()

    def compile_in_parallel(self) -> None:
        """Setuptools compiles the files of one extension in turn, and ours are slow."""
        compile_files = self.compiler.compile

        def compile_each(sources: list[str], *args: Any, **kwargs: Any) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                done = pool.map(lambda file: compile_files([file], *args, **kwargs), sources)
                return [built for objects in done for built in objects]

        self.compiler.compile = compile_each

    def openmp_flags(self, msvc: bool) -> tuple[list[str], list[str]]:
        choices: list[tuple[list[str], list[str]]] = [
            (["-fopenmp"], ["-fopenmp"]),
            (["-Xpreprocessor", "-fopenmp"], ["-lomp"]),
        ]
        if os.environ.get("DMMSB_OPENMP") != "0":
            for flags in [(["/openmp"], [])] if msvc else choices:
                if self.links(*flags):
                    return flags
        print("dmmsb: building without OpenMP; kernels will use one thread", file=sys.stderr)
        return [], []

    def links(self, compile_flags: list[str], link_flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(OPENMP_PROBE)
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=compile_flags)
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=link_flags)
            except (CompileError, LinkError):
                return False
        return True


def sources(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path("src").rglob(pattern))


def write_declarations() -> None:
    """Cython finds a .pxd by its module's name, and src/ is laid out by subject."""
    package = GENERATED / "dmmsb" / "_native"
    package.mkdir(parents=True, exist_ok=True)
    for folder in (package, package.parent):
        (folder / "__init__.py").touch()
    for declaration in sources("*.pxd"):
        shutil.copy2(declaration, package)


def write_list_of_laws() -> Path:
    """A header that includes each edge law, so that adding its file is enough."""
    names = [Path(header).stem for header in sources("laws/*.h")]
    lines = [f'#include "edges/laws/{name}.h"' for name in names]
    lines.append("#define FOR_EACH_LAW(X) " + " ".join(f"X({name})" for name in names))
    header, text = GENERATED / "all_laws.h", "\n".join(lines) + "\n"
    if not header.exists() or header.read_text() != text:
        header.write_text(text)
    return header


def extensions() -> list[Extension]:
    """A module for each .pyx. That of the runtime also holds the vectorised kernels."""
    write_declarations()
    laws = write_list_of_laws()
    macros = [("CYTHON_TRACE", "1")] if PROFILE else []
    if os.environ.get("DMMSB_AVX512") == "0":
        macros.append(("DMMSB_NO_AVX512", "1"))
    modules = [Extension(SHARED_MODULE, [], define_macros=macros)]
    for source in sources("*.pyx"):
        module = Extension(
            f"dmmsb._native.{Path(source).stem}",
            [source],
            depends=[*sources("tasks.h"), *sources("runtime/*.h")],
            include_dirs=["src", str(GENERATED)],
            define_macros=macros,
        )
        if module.name == "dmmsb._native.runtime":
            module.sources += sources("*.c")
            module.depends = [*sources("*.h"), str(laws)]
        modules.append(module)
    return cythonize(
        modules,
        build_dir=str(GENERATED),
        include_path=[str(GENERATED)],
        shared_utility_qualified_name=SHARED_MODULE,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,  # each kernel checks its shapes, and &x[0] must suit no rows
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "profile": PROFILE,
            "linetrace": PROFILE,
        },
    )


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildKernels})
