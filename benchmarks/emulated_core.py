"""A second copy of schurwatch_core, whose kernels are a board's machine code and run in the emulator."""

import importlib
import itertools
import sys
from functools import cache
from pathlib import Path
from types import ModuleType, SimpleNamespace

from emulator import Emulator
from mpy_file import compile_module

CORE = Path(__file__).parent.parent / "firmware" / "schurwatch_core"
_compile = cache(compile_module)
_copies = itertools.count()


class _Kernel:
    def __init__(self, core, function):
        self.core = core
        self.function = function

    def __call__(self, *arguments):
        self.core.link()
        return self.core.emulator.call(self.function, arguments)


class EmulatedCore:
    """`thumb` says whether the core finds itself able to use the hand-written kernels."""

    def __init__(self, processor: str, thumb: bool):
        self.emulator = Emulator(processor)
        self._package = f"emulated_core_{next(_copies)}"
        self._loaded = {}
        self._unlinked = []
        package = sys.modules[self._package] = ModuleType(self._package)
        package.__path__ = [str(CORE)]
        viper = sys.modules[f"{self._package}.viper"] = ModuleType("viper")
        viper.micropython = SimpleNamespace(viper=self._load, asm_thumb=self._load)
        viper.const = viper.compiled = lambda value: value
        viper.ptr8 = viper.ptr16 = viper.ptr32 = None
        viper.THUMB = thumb

    def module(self, name):
        return importlib.import_module(f"{self._package}.{name}")

    def link(self):
        """Give each name the kernel that it means now that its module has run."""
        while self._unlinked:
            namespace, names, addresses = self._unlinked.pop()
            for name, address in zip(names, addresses, strict=True):
                if isinstance(namespace.get(name), _Kernel):
                    self.emulator.bind(address, namespace[name].function)

    def _load(self, function):
        path = Path(function.__code__.co_filename)
        if path not in self._loaded:
            module = _compile(path, self.emulator.processor.arch)
            context, addresses = self.emulator.add_names(len(module.names))
            self._loaded[path] = context, iter(module.kernels)
            self._unlinked.append((function.__globals__, module.names, addresses))
        context, kernels = self._loaded[path]
        name = f"{path.stem}.{function.__name__}"
        return _Kernel(self, self.emulator.add_kernel(name, next(kernels), context))
