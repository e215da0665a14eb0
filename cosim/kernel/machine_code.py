"""Running what numba compiled, without importing numba, which takes a quarter of a short run.

This is the very object code of numba's cache, with its wrapper that takes Python's values. It
needs only LLVM's linker and three small C modules of numba's. `link` does what numba does with them
in `core/base.py`, `core/cpu.py`, `core/externals.py` and `core/runtime/nrt.py`.
"""

import os
import platform
import re
import sys
from collections.abc import Callable
from ctypes import c_void_p
from functools import cache
from hashlib import sha256
from importlib.machinery import PathFinder
from importlib.metadata import version
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numpy as np
from llvmlite import binding as llvm

NEWEST_NUMBA = (0, 68)
"""None of this is promised by numba. Raise it once the tests pass with a newer one."""


@cache
def _numba_version() -> str:
    return version("numba")


def is_tested() -> bool:
    """Whether `link` is known to work here. Elsewhere a mistake could end the process."""
    release = tuple(map(int, re.findall(r"\d+", _numba_version())[:2]))
    return (sys.platform, platform.machine()) == ("linux", "x86_64") and release <= NEWEST_NUMBA


@cache
def surroundings() -> str:
    """All that machine code depends on, other than its source and the types of its arguments."""
    versions = sys.version, _numba_version(), llvmlite.__version__, np.__version__
    cpu = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    options = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    return repr((versions, cpu, options))


def digest(path: str) -> str:
    """Of a file's content. Raises `OSError`."""
    return sha256(Path(path).read_bytes()).hexdigest()


@cache
def _c_module(name: str) -> Any:
    """One of numba's, without the packages above it."""
    if name in sys.modules:
        return sys.modules[name]
    numba = find_spec("numba")
    folder = Path((numba and numba.origin) or "").parent.joinpath(*name.split(".")[1:-1])
    if (spec := PathFinder.find_spec(name, [str(folder)])) is None:
        raise ModuleNotFoundError(name)
    module = module_from_spec(spec)
    sys.modules.pop(name, None)  # so that numba, if it comes after all, imports it as usual
    return module


class MachineCode(NamedTuple):
    """One function for one set of types. It returns numbers, and refers to no Python object."""

    origin: str
    """The file of numba's cache that it was taken from. It is good as long as that is unchanged."""
    origin_digest: str
    object_code: bytes
    wrapper: str
    environments: list[str]
    """Variables of the code, each of which must point to a Python object."""
    symbols: list[str]
    """What it takes from Python, C and numba."""
    mathematics: list[str]
    """Functions of C that must be the same ones as numba's modules use."""

    def link(self) -> Callable[..., Any]:
        """A function that checks no types. Raises `ImportError` or `OSError` if it cannot be."""
        if digest(self.origin) != self.origin_digest:
            raise ImportError(f"{self.origin} has changed")
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._provide_symbols()
        engine.add_object_file(llvm.ObjectFileRef.from_data(self.object_code))
        engine.finalize_object()

        wrapper = engine.get_function_address(self.wrapper)
        variables = [engine.get_global_value_address(name) for name in self.environments]
        if not (wrapper and all(variables)):
            raise ImportError(f"{self.wrapper} is incomplete")
        functions = _c_module("numba._dynfunc")
        environment = functions.Environment({})
        for address in variables:
            c_void_p.from_address(address).value = id(environment)
        linked: Callable[..., Any] = functions.make_function(
            sys.modules[__name__], self.wrapper, "", wrapper, environment, (engine,)
        )
        return linked

    def _provide_symbols(self) -> None:
        helpers = _c_module("numba._helperlib").c_helpers
        runtime = _c_module("numba.core.runtime._nrt_python")
        runtime.memsys_use_cpython_allocator()  # numba would switch to it, even within a call
        for name in self.mathematics:
            llvm.add_symbol(name, helpers[name])
        known = {f"numba_{name}": address for name, address in helpers.items()}
        known |= {f"NRT_{name}": address for name, address in runtime.c_helpers.items()}
        for name in self.symbols:
            if name in known:
                llvm.add_symbol(name, known[name])
            elif not llvm.address_of_symbol(name):  # LLVM would abort
                raise ImportError(f"only numba can provide {name}")
