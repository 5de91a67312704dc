"""LLVM IR to a function that can be called from any thread."""

import ctypes
import sys
import threading
from concurrent.futures import Future
from functools import cache, lru_cache, partial
from typing import Any

from . import disk, routines
from .codegen import COUNTS, POINTERS
from .threads import in_background

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(POINTERS), *[ctypes.c_int64] * len(COUNTS))
_MOST_PLAIN_LINES = 10_000  # without that search each line may take a vector of the stack
_compiling = threading.Lock()


class Routines:
    """`table` holds their addresses, in the order of `routines.NAMES`."""

    def __init__(self, engine: Any) -> None:
        self._engine = engine
        addresses = [engine.get_function_address(routines.symbol(name)) for name in routines.NAMES]
        self.table = (ctypes.c_void_p * len(addresses))(*addresses)


class Compiled:
    """`call` releases the GIL. It is valid for as long as this object, which owns the machine code, lives."""

    def __init__(self, engine: Any, shared: Routines) -> None:
        self._engine, self._shared = engine, shared
        self.call = partial(_SIGNATURE(engine.get_function_address("kernel")), shared.table)


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    if sys.platform == "win32":  # a frame over 4 kB calls this, and LLVM aborts on a name that it cannot find
        binding.add_symbol("__chkstk", ctypes.cast(ctypes.WinDLL("ntdll")["__chkstk"], ctypes.c_void_p).value)
    return binding


@cache
def can_compile() -> bool:
    """Whether this computer lets a program run code that it has generated."""
    try:
        _llvm().check_jit_execution()
    except (ImportError, OSError):
        return False
    return True


@cache
def _processor() -> tuple[str, str]:
    try:
        features = _llvm().get_host_cpu_features().flatten()
    except RuntimeError:  # some ARM systems do not list them
        features = ""
    return _llvm().get_host_cpu_name(), features


def target_machine(triple: str | None = None, level: int = 2) -> Any:
    """Return LLVM's description of this processor, or of a generic one of another kind."""
    llvm = _llvm()
    if triple is not None:
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        return llvm.Target.from_triple(triple).create_target_machine()
    cpu, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=cpu, features=features, opt=level, jit=True)


def parsed(source: str, machine: Any) -> Any:
    """Return the module. The graph has already shared and hoisted what it can, so no pass over it is worth its time."""
    module = _llvm().parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    return module


def _machine_code(source: str, level: int) -> Any:
    """Return the engine that owns a module's machine code, which comes from the disk if it is there."""
    with _compiling:
        llvm, machine = _llvm(), target_machine(level=level)
        key = disk.key_of(source, str(level), machine.triple, *_processor(), str(llvm.llvm_version_info))
        code = disk.fetch(key)
        engine = llvm.create_mcjit_compiler(parsed("" if code else source, machine), machine)
        engine.set_object_cache(lambda _, made: disk.store(key, made), lambda _: code)
        engine.finalize_object()
        return engine


@cache
def _routines() -> Future[Routines]:
    return in_background(lambda: Routines(_machine_code(routines.source(), level=2)))


def prepare() -> None:
    """Set off the compiling of the routines that all kernels share, so that other work hides the wait."""
    if can_compile():
        _routines()


@lru_cache(maxsize=64)
def compile_kernel(source: str, is_seldom_run: bool = False) -> Compiled:
    """A kernel that `is_seldom_run` skips LLVM's scheduling and register search, which are most of its time."""
    level = 0 if is_seldom_run and source.count("\n") < _MOST_PLAIN_LINES else 2
    shared = _routines().result()
    return Compiled(_machine_code(source, level), shared)
