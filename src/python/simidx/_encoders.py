"""What `model=` takes to turn texts into vectors: an object with `encode`, a function, or a model's name."""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ._errors import ArgumentError, InputError, MissingPackageError
from ._keywords import Path
from ._progress import Watcher

# A batch ends at either limit. They suit hosted models too, and keep the progress moving.
_BATCH_TEXTS = 1024
_BATCH_CHARACTERS = 100_000
# Where the encoders of sentence-transformers, fastembed and others keep their names.
_NAME_ATTRIBUTES = ("model_name", "name", "model_card_data.base_model", "tokenizer.name_or_path")


class Encoder:
    """A model that is given by name is loaded only when there is a text to embed."""

    def __init__(self, model: Any, threads: int | None = None) -> None:
        self._encode: Callable[[list[str]], Any]
        if isinstance(model, str | os.PathLike):
            name = self.name = full_name(model)
            self._encode = lambda texts: _load(name, threads).encode(texts)
        elif not isinstance(model, bytes | type) and (hasattr(model, "encode") or callable(model)):
            self.name = _name_of(model)
            self._encode = getattr(model, "encode", model)
        else:
            raise ArgumentError(
                f"model= cannot be of type {type(model).__name__}; give a model's name, "
                "an object with encode(list_of_texts), or a function"
            )

    def embed(self, texts: Sequence[str | None], progress: bool | None = None) -> Any:
        """A NumPy array with a row for each text. A missing or blank text gets zeros, which match nothing."""
        numpy = _numpy()
        rows_of: dict[str, list[int]] = {}
        for row, text in enumerate(texts):
            if text and not text.isspace():
                rows_of.setdefault(text, []).append(row)
        vectors, done, watcher = None, 0, Watcher(progress)
        try:
            # Without any text, one is made up to learn the length of the vectors.
            for batch in _batches(sorted(rows_of, key=len) or ["text"]):
                watcher.update("embedding", done, len(rows_of))
                embedded = self._checked(batch, None if vectors is None else vectors.shape[1])
                if vectors is None:
                    vectors = numpy.zeros((len(texts), embedded.shape[1]), numpy.float32)
                for text, vector in zip(batch, embedded, strict=True):
                    vectors[rows_of.get(text, [])] = vector
                done += len(batch)
        finally:
            watcher.finish()
        return vectors

    def _checked(self, texts: list[str], length: int | None) -> Any:
        numpy, output = _numpy(), self._encode(texts)
        # A tensor of PyTorch may be on a GPU, or carry gradients.
        output = output.detach().float().cpu() if hasattr(output, "detach") else output
        try:
            vectors = numpy.asarray(list(output) if isinstance(output, Iterator) else output, numpy.float32)
        except (TypeError, ValueError):
            vectors = None
        if vectors is None or vectors.ndim != 2 or len(vectors) != len(texts) or not vectors.shape[1]:
            shape = "no array of numbers" if vectors is None else f"an array of shape {vectors.shape}"
            raise InputError(
                f"the model {self.name!r} gave {shape} for a list of {len(texts):,}; "
                "it must give one vector for each text, all of one length"
            )
        if length not in (None, vectors.shape[1]):
            raise InputError(
                f"the model {self.name!r} gave vectors of {length} numbers, and then of {vectors.shape[1]}; "
                "they must all be of one length"
            )
        if not (are_finite := numpy.isfinite(vectors).all(axis=1)).all():
            raise InputError(
                f"the model {self.name!r} gave a NaN or an infinity for {texts[are_finite.argmin()][:80]!r}; "
                "correct the model, or leave that text out"
            )
        return vectors


def full_name(model: Path) -> str:
    """The absolute path of a folder, or else `OWNER/NAME`. The default owner is sentence-transformers."""
    name = os.path.expanduser(model)
    if not isinstance(model, str) or os.path.isdir(name) or os.path.isabs(name) or name.startswith("."):
        return os.path.abspath(name)
    return name if "/" in name else f"sentence-transformers/{name}"


@functools.lru_cache(maxsize=2)
def _load(name: str, threads: int | None) -> Any:
    from .embed import Model

    return Model(name, threads=threads)


def _name_of(model: Any) -> str:
    """The name that an encoder gives itself, or else that of its function or class."""
    owner = getattr(model, "__self__", model)
    for attribute in _NAME_ATTRIBUTES:
        name = functools.reduce(lambda it, part: getattr(it, part, None), attribute.split("."), owner)
        if isinstance(name, str) and name:
            return name
    return str(getattr(owner, "__name__", type(owner).__name__))


def _batches(texts: list[str]) -> Iterator[list[str]]:
    start = characters = 0
    for end, text in enumerate(texts, 1):
        characters += len(text)
        if end == len(texts) or end - start == _BATCH_TEXTS or characters >= _BATCH_CHARACTERS:
            yield texts[start:end]
            start, characters = end, 0


def _numpy() -> Any:
    try:
        import numpy
    except ImportError:
        raise MissingPackageError(
            "model= needs NumPy; run: pip install numpy, or for models by name: pip install 'simidx[embed]'"
        ) from None
    return numpy
