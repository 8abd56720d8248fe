"""Embedding models on ONNX Runtime, for `pip install 'simidx[embed]'`.

Most programs only give a model's name, as in `simidx.dedup(frame, text="question", model=NAME)`.
`python -m simidx.embed` adds a column of vectors to a file, for the `simidx` command.
"""

import importlib.util
import os
from typing import TYPE_CHECKING, Any

from .._errors import MissingPackageError

if TYPE_CHECKING:
    from ._model import Model

__all__ = ["Model"]

_PACKAGES = ("huggingface_hub", "numpy", "onnxruntime", "pyarrow", "tokenizers")


def __getattr__(name: str) -> Any:
    """`Model` is imported on first use, so that the command can report a missing package in one line."""
    if name != "Model":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if missing := [package for package in _PACKAGES if importlib.util.find_spec(package) is None]:
        raise MissingPackageError(
            f"loading an embedding model needs {', '.join(missing)}; run: pip install 'simidx[embed]'"
        )
    # ONNX Runtime reports its use to Microsoft, unless this is set before it is imported.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    from ._model import Model

    return Model
