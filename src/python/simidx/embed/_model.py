"""Running a model as sentence-transformers would: its tokenizer, its network, and its pooling."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy
import onnxruntime
import tokenizers
from numpy.typing import NDArray

from .._encoders import full_name
from .._errors import InputError, MissingFileError, UsageError
from .._keywords import Path
from .._progress import log
from ._files import OWN_ENCODER, Files, locate

Floats = NDArray[numpy.float32]

_BATCH_TOKENS = 2048
# What is assumed of a model that states no limit.
_MOST_TOKENS = 512
_INPUTS = {"input_ids", "attention_mask", "token_type_ids", "position_ids"}
# An export that has this output has done all the steps after the network itself.
_POOLED = "sentence_embedding"

# Each takes the vectors of tokens by text and by position, without padding.
_POOLINGS: dict[str, Callable[[Any], Any]] = {
    "cls": lambda tokens: tokens[:, 0],
    "max": lambda tokens: tokens.max(axis=1),
    "mean": lambda tokens: tokens.mean(axis=1),
    "mean_sqrt_len_tokens": lambda tokens: tokens.sum(axis=1) / tokens.shape[1] ** 0.5,
    "weightedmean": lambda tokens: numpy.average(tokens, axis=1, weights=range(1, tokens.shape[1] + 1)),
    "lasttoken": lambda tokens: tokens[:, -1],
}
# Before version 5, sentence-transformers saved a switch for each of them, with these names.
_SWITCHES = (
    "cls_token",
    "max_tokens",
    "mean_tokens",
    "mean_sqrt_len_tokens",
    "weightedmean_tokens",
    "lasttoken",
)


class Model:
    """A model of the Hugging Face hub, or in a folder. It needs a `tokenizer.json` and a `model.onnx`.

    Its own files say how its output is pooled and normalised, and after how many tokens a text is cut.
    """

    def __init__(self, name: Path, *, threads: int | None = None) -> None:
        self.name = full_name(name)
        files, weights = locate(self.name)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads or 0
        # Threads that spin while they wait would slow each other on a busy machine.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            self._session = onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors have no base of their own.
            raise InputError(f"cannot load {weights} ({error}); get the model again") from error
        self._inputs = {it.name: it.type for it in self._session.get_inputs()}
        if unknown := sorted(set(self._inputs) - _INPUTS):
            raise self._unsupported(f"takes the input {unknown[0]!r}")
        outputs = [it.name for it in self._session.get_outputs()]
        self._output = _POOLED if _POOLED in outputs else outputs[0]
        self._read_steps(files)
        self._read_tokenizer(files)

    def __repr__(self) -> str:
        return f"simidx.embed.Model({self.name!r})"

    def encode(self, texts: Sequence[str]) -> Floats:
        """A row for each text."""
        if isinstance(texts, str):
            raise UsageError("encode takes a list of texts; give one text as [text]")
        texts = [self._prompt + text for text in texts]
        prepared = [text.strip().lower() if self._lowers_case else text.strip() for text in texts]
        tokens = [encoding.ids for encoding in self._tokenizer.encode_batch(prepared)]
        # Texts of one length need no padding, which would cost time and make a vector depend on its batch.
        rows_by_length = defaultdict(list)
        for row, ids in enumerate(tokens):
            rows_by_length[len(ids)].append(row)
        vectors = None
        for length, rows in rows_by_length.items():
            size = _BATCH_TOKENS // max(length, 1) + 1
            for start in range(0, len(rows) if length else 0, size):
                batch = rows[start : start + size]
                embedded = self._run(numpy.array([tokens[row] for row in batch]))
                if vectors is None:
                    vectors = numpy.zeros((len(tokens), embedded.shape[1]), numpy.float32)
                vectors[batch] = embedded
        if vectors is None:
            return numpy.zeros((len(tokens), self._run(numpy.zeros((1, 1), int)).shape[1]), numpy.float32)
        return vectors

    def _run(self, ids: NDArray[Any]) -> Any:
        values = {
            "input_ids": ids,
            "attention_mask": numpy.ones_like(ids),
            "token_type_ids": numpy.zeros_like(ids),
            "position_ids": numpy.indices(ids.shape)[1],
        }
        given = {
            name: values[name].astype(numpy.int32 if kind == "tensor(int32)" else numpy.int64)
            for name, kind in self._inputs.items()
        }
        try:
            output = self._session.run([self._output], given)[0].astype(numpy.float32, copy=False)
        except Exception as error:
            raise self._unsupported(f"failed on a text of {ids.shape[1]} tokens ({error})") from error
        if self._output != _POOLED:
            if output.ndim != 3:
                raise self._unsupported(f"gives {self._output!r}, which is not a vector for each token")
            output = numpy.hstack([_POOLINGS[pooling](output) for pooling in self._poolings])
        if self._normalises:
            output = output / numpy.maximum(numpy.linalg.norm(output, axis=1, keepdims=True), 1e-12)
        return output

    def _read_steps(self, files: Files) -> None:
        """The steps that follow the network are listed in sentence-transformers' `modules.json`."""
        steps = {it["type"].rpartition(".")[2]: it["path"] for it in files.json("modules.json") or []}
        unknown = sorted(set(steps) - {"Transformer", "Pooling", "Normalize"})
        pooling = files.json(f"{steps['Pooling']}/config.json") if "Pooling" in steps else None
        if self._output != _POOLED and unknown:
            raise self._unsupported(f"has a step {unknown[0]} that is not in its ONNX file")
        if self._output != _POOLED and pooling is None:
            log.warning("%s does not say how to pool its tokens, so their mean is taken.", self.name)
        pooling = pooling or {}
        switched = [
            mode for mode, it in zip(_POOLINGS, _SWITCHES, strict=True) if pooling.get(f"pooling_mode_{it}")
        ]
        modes = pooling.get("pooling_mode") or switched or "mean"
        self._poolings = [modes] if isinstance(modes, str) else modes
        if unknown := sorted(set(self._poolings) - set(_POOLINGS)):
            raise self._unsupported(f"pools its tokens by {unknown[0]!r}")
        self._normalises = "Normalize" in steps

        general = files.json("config_sentence_transformers.json") or {}
        self._prompt: str = (general.get("prompts") or {}).get(general.get("default_prompt_name")) or ""
        if self._prompt and not pooling.get("include_prompt", True):
            raise self._unsupported("leaves its prompt out of its pooling")

    def _read_tokenizer(self, files: Files) -> None:
        definition = files.json("tokenizer.json")
        if definition is None:
            raise MissingFileError(f"the model {self.name!r} has no tokenizer.json; add it, or {OWN_ENCODER}")
        settings = files.json("sentence_bert_config.json") or {}
        self._lowers_case = bool(settings.get("do_lower_case"))
        limits = [
            (files.json("tokenizer_config.json") or {}).get("model_max_length"),
            (files.json("config.json") or {}).get("max_position_embeddings"),
        ]
        # A limit that is unknown is saved as -1, or as a huge number.
        stated = min((limit for limit in limits if limit and 0 < limit < 2**31), default=_MOST_TOKENS)
        self.max_tokens: int = settings.get("max_seq_length") or stated
        # Version 1 of tokenizers changed its methods for these settings, but reads the same JSON.
        truncation = {
            "direction": "Right",
            "max_length": self.max_tokens,
            "strategy": "LongestFirst",
            "stride": 0,
        }
        try:
            tokenizer: Any = tokenizers.Tokenizer.from_str(
                json.dumps({**definition, "truncation": truncation, "padding": None})
            )
            self._tokenizer = tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer
        except Exception as error:  # Before version 1, it raises a bare Exception.
            raise self._unsupported(f"has a tokenizer.json that cannot be read ({error})") from error

    def _unsupported(self, problem: str) -> InputError:
        return InputError(f"the model {self.name!r} {problem}; choose another model, or {OWN_ENCODER}")
