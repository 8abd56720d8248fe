"""Finding a model's files, in a folder or on the Hugging Face hub."""

import json
import os
import re
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import huggingface_hub
from huggingface_hub import errors

from .._errors import FileError, InputError, MissingFileError
from .._progress import log

OWN_ENCODER = "in Python, give model= an encoder of your own, such as a SentenceTransformer"

_WEIGHTS = ("onnx/model.onnx", "model.onnx")
# The two accounts in which Hugging Face publishes its ONNX conversions of other people's models.
_CONVERSIONS = ("Xenova/{}", "onnx-community/{}-ONNX")
_BASE_MODEL = re.compile(r"^base_model:\s*(?:- )?([\w.-]+/[\w.-]+)\s*$(?!\n\s*- )", re.MULTILINE)


class Files(ABC):
    """The files of one model."""

    name: str

    @abstractmethod
    def find(self, file: str) -> Path | None: ...

    def json(self, file: str) -> Any:
        """None if there is no such file."""
        path = self.find(file)
        try:
            return json.loads(path.read_bytes()) if path else None
        except ValueError as error:
            raise InputError(f"{path} is not JSON ({error}); get the model again") from None

    def weights(self) -> Path | None:
        for file in _WEIGHTS:
            if path := self.find(file):
                # A model of over 2 GB has its tensors in a second file, which must lie beside the first.
                self.find(f"{file}_data") or self.find(f"{file}.data")
                return path
        return None

    def base_model(self) -> str | None:
        """The one model that its card says it was made from."""
        card = self.find("README.md")
        parts = card.read_text(encoding="utf-8", errors="replace").split("---", 2) if card else []
        found = _BASE_MODEL.search(parts[1]) if len(parts) == 3 else None
        return found[1] if found else None


class Folder(Files):
    def __init__(self, name: str) -> None:
        self.name = name

    def find(self, file: str) -> Path | None:
        path = Path(self.name, file)
        return path if path.is_file() else None


class Repository(Files):
    """If the hub does not list its files, it has those that were downloaded before."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.failure: Exception | None = None
        try:
            self._listed = set(huggingface_hub.list_repo_files(name))
        except Exception as error:  # Each release of the hub's client has another HTTP library's errors.
            self.failure = error

    def find(self, file: str) -> Path | None:
        if self.failure:
            is_valid = not isinstance(self.failure, errors.HFValidationError)
            cached = huggingface_hub.try_to_load_from_cache(self.name, file) if is_valid else None
            return Path(cached) if isinstance(cached, str) else None
        try:
            return Path(huggingface_hub.hf_hub_download(self.name, file)) if file in self._listed else None
        except Exception as error:
            raise FileError(
                f"cannot download {file} of the model {self.name!r} ({_first_line(error)}); "
                "try again, or name a folder that holds the model"
            ) from error


def locate(name: str) -> tuple[Files, Path]:
    """The files that say how to use the model, and its weights. A folder's `name` is an absolute path."""
    if os.path.isabs(name):
        if not os.path.isdir(name):
            raise MissingFileError(f"there is no folder {name}; name a model's folder, or a model of the hub")
        folder = Folder(name)
        if weights := folder.weights():
            return folder, weights
        raise _no_weights(name)

    repository = Repository(name)
    if repository.failure and not repository.find("tokenizer.json"):
        raise MissingFileError(
            f"the model {name!r} is no folder, and the Hugging Face hub did not give it "
            f"({_first_line(repository.failure)}); check the name and the connection, or name a folder"
        ) from repository.failure
    conversions = [pattern.format(name.rpartition("/")[2]) for pattern in _CONVERSIONS]
    if weights := repository.weights():
        return _original_of(repository), weights
    for conversion in map(Repository, conversions):
        if conversion.base_model() == name and (weights := conversion.weights()):
            log.warning("%s has no ONNX file, so its conversion %s is used.", name, conversion.name)
            return repository, weights
    raise _no_weights(name)


def _original_of(repository: Repository) -> Files:
    """A conversion lacks the files that say how to pool its output, so those are read from its original."""
    prefixes = tuple(pattern.partition("{")[0] for pattern in _CONVERSIONS)
    is_conversion = repository.name.startswith(prefixes) and not repository.find("modules.json")
    if is_conversion and (name := repository.base_model()):
        original = Repository(name)
        if original.find("modules.json") and original.find("tokenizer.json"):
            log.info("%s is used with the settings of its original, %s.", repository.name, name)
            return original
    return repository


def _no_weights(name: str) -> MissingFileError:
    return MissingFileError(
        f"the model {name!r} has no {' or '.join(_WEIGHTS)}; convert it with "
        f"`optimum-cli export onnx --model {name} FOLDER` and name that folder, or {OWN_ENCODER}"
    )


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:200] or type(error).__name__
