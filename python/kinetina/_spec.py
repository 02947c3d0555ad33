"""The spec file."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native


class Spec:
    """A sensor's description: a TOML file with its overrides. It never changes."""

    def __init__(self, text: str) -> None:
        """Parse the text of a spec."""
        self._native = _native.Spec.parse(text)

    @classmethod
    def _around(cls, native: _native.Spec) -> Spec:
        spec = cls.__new__(cls)
        spec._native = native
        return spec

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Spec:
        """Read a file, or take a shipped model such as "chip"."""
        return cls._around(_native.Spec.load(path))

    def set(self, values: Mapping[str, Any]) -> Spec:
        """A new spec with these keys, as in {"filter.dv": 9, "circuit.frame": "2 ms"}.

        As with a file, the keys are checked when the spec is used.
        """
        native = self._native
        for key, value in values.items():
            native = native.with_setting(f"{key}={_toml(value, key)}")
        return self._around(native)

    @property
    def name(self) -> str:
        """Its file's name, without the extension."""
        return self._native.name()

    def to_toml(self) -> str:
        """Its text, with its comments and with every override written in."""
        return self._native.to_toml()

    def save(self, path: str | os.PathLike[str], *, replace: bool = False) -> None:
        """Write that text to a file, which must not exist unless `replace` is set."""
        self._native.save(path, replace)

    def __reduce__(self) -> tuple[type[Spec], tuple[str]]:
        return Spec, (self.to_toml(),)

    def __repr__(self) -> str:
        return self.to_toml()


SpecLike = Spec | str | os.PathLike[str]


def native_spec(spec: SpecLike) -> _native.Spec:
    return (spec if isinstance(spec, Spec) else Spec.load(spec))._native


def _toml(value: object, key: str) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, bool | int | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list | tuple):
        return f"[{', '.join(_toml(item, key) for item in value)}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(name, key)} = {_toml(item, key)}" for name, item in value.items()) + "}"
    raise _native.InputError(f"`{key}`: a spec cannot hold {value!r}")
