"""Frees the code that only set-up needs, for a board's code lives in the same heap as its samples.

In the end the import system forgets our modules: those that nothing uses are then collected, and a
later import, as from the REPL, gets whole ones.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SET_UP_METHODS = "__init__ _check _derive _read_broker _read_input _read_network _resume"
_ONLY_FOR_IMPORT = (
    "PROFILES THUMB TYPE_CHECKING __all__ __file__ check_node_name compiled const encode_packet "
    "file_event_json micropython ptr8 ptr16 ptr32"
)
_ONLY_FOR_SET_UP = (
    "Cells Channel Detector Settings __name__ "
    "_open_source _read_model _read_states _load _set_up _tls_context"
)


def _our_modules() -> list[str]:
    return sorted([path for path in sys.modules if path.startswith("schurwatch_")], reverse=True)


def _drop_names(path: str, is_dead: "Callable[[str], bool]") -> None:
    """A table shrinks only if it is filled anew."""
    names = sys.modules[path].__dict__
    living = [item for item in names.items() if not is_dead(item[0])]
    names.clear()
    for name, value in living:
        names[name] = value


def shed_methods(classes: str, methods: str = _SET_UP_METHODS) -> None:
    """Nothing more will be made of the classes with these names."""
    for path in _our_modules():
        for name in classes.split():
            kind = getattr(sys.modules[path], name, None)
            for method in methods.split() if kind else ():
                if method in kind.__dict__:
                    setattr(kind, method, None)


def shed_module(path: str) -> None:
    """It stays only as long as one of its functions is in use."""
    del sys.modules[path]
    package, _, name = path.rpartition(".")
    if package in sys.modules:
        setattr(sys.modules[package], name, None)


def shed_after_import() -> None:
    dead = _ONLY_FOR_IMPORT.split()
    for path in _our_modules():
        if path != "schurwatch_core.viper":  # a module that is loaded later asks it for these
            _drop_names(path, lambda name: name in dead)


def shed_after_begin() -> None:
    """The detector and the decoder exist."""
    shed_methods("Bank Cells Channel Decoder Detector FramedDecoder Knocks PcmDecoder TextDecoder")
    shed_methods("BankFile Node Sampler SmallNode", "_fill _find_encoding _new_ring begin restore")
    dead = _ONLY_FOR_SET_UP.split()
    for path in _our_modules():
        if path != __name__:
            _drop_names(path, lambda name: name.startswith("new_") or name in dead)
        shed_module(path)
