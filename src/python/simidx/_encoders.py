"""What `model=` takes to turn texts into vectors: an object with `encode`, a function, or a model's name."""

import functools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ._errors import ArgumentError, InputError
from ._keywords import Path
from ._npy import VectorFile, numbers_of, on_the_cpu
from ._progress import Watcher

# A batch ends at either limit. They suit hosted models too, and keep the progress moving.
_BATCH_TEXTS = 1024
_BATCH_CHARACTERS = 100_000
# Where the encoders of sentence-transformers, fastembed and others keep their names.
_NAME_ATTRIBUTES = ("model_name", "name", "model_card_data.base_model", "tokenizer.name_or_path")


class Encoder:
    """Embeds each distinct text once. A model that is given by name is loaded when it is first needed."""

    def __init__(
        self, model: Any, name: str | None = None, threads: int | None = None, progress: bool | None = None
    ) -> None:
        self._encode: Callable[[list[str]], Any]
        if isinstance(model, str | os.PathLike):
            self._encode = lambda texts: _load(full_name(model), int(threads or 0)).encode(texts)
            self.name = name or full_name(model)
        elif not isinstance(model, bytes | type) and (hasattr(model, "encode") or callable(model)):
            self._encode = getattr(model, "encode", model)
            self.name = name or _name_of(model)
        else:
            raise ArgumentError(
                f"model= cannot be of type {type(model).__name__}; give a model's name, "
                "an object with encode(list_of_texts), or a function"
            )
        self._progress = progress
        self._length: int | None = None
        self._earlier: dict[str, tuple[VectorFile, int]] = {}

    def embed(self, texts: Sequence[str]) -> VectorFile:
        """A blank text gets zeros, which match nothing."""
        first_rows: dict[str, int] = {}
        for row, text in enumerate(texts):
            if text.strip() and text not in self._earlier:
                first_rows.setdefault(text, row)
        file, done, watcher = None, 0, Watcher(self._progress)
        try:
            for batch in _batches(sorted(first_rows, key=len)):
                watcher.update("embedding", done, len(first_rows))
                for text, vector in zip(batch, self.vectors_of(batch), strict=True):
                    file = file or VectorFile(len(texts), len(vector))
                    file.write(first_rows[text], vector.tobytes())
                    self._earlier[text] = file, first_rows[text]
                done += len(batch)
        finally:
            watcher.finish()
        # If every text is blank, one is made up to learn the length of the vectors.
        file = file or VectorFile(len(texts), self._length or len(self.vectors_of(["text"])[0]))
        for row, text in enumerate(texts):
            if text in self._earlier and first_rows.get(text) != row:
                holder, place = self._earlier[text]
                file.write(row, holder.read(place))
        return file

    def vectors_of(self, texts: list[str]) -> list[Any]:
        """The model's answer, as an `array.array` for each text."""
        output = on_the_cpu(self._encode(list(texts)))
        vectors = [numbers_of(it, "f") for it in output] if isinstance(output, Iterable) else []
        if len(vectors) != len(texts) or None in vectors:
            raise InputError(
                f"the model {self.name!r} did not give one vector for each of {len(texts):,} texts; "
                "it must take a list of texts, and give an array or a list of vectors"
            )
        for text, vector in zip(texts, filter(None, vectors), strict=True):
            self._length = self._length or len(vector)
            if len(vector) != self._length:
                problem = f"a vector of {len(vector)} numbers, where others have {self._length},"
            elif not math.isfinite(sum(vector)):
                problem = "a NaN or an infinity"
            else:
                continue
            raise InputError(f"the model {self.name!r} gave {problem} for {text[:80]!r}; correct the model")
        return vectors


def is_loadable(name: str | None) -> bool:
    """Whether it has the form of `full_name`, which the name of a function or a class has not."""
    return "/" in (name or "")


def full_name(model: Path) -> str:
    """The absolute path of a folder, or else `OWNER/NAME`. The default owner is sentence-transformers."""
    name = os.path.expanduser(model)
    if not isinstance(model, str) or os.path.isdir(name) or os.path.isabs(name) or name.startswith("."):
        return os.path.abspath(name)
    return name if "/" in name else f"sentence-transformers/{name}"


@functools.lru_cache(maxsize=2)
def _load(name: str, threads: int) -> Any:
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
