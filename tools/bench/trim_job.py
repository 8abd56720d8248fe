"""One peer's whole job on a folder of JSON Lines shards: trim_job.py PEER DOCUMENTS WORK."""

import importlib.machinery
import importlib.util
import json
import os
import sys
from pathlib import Path

# As in simidx, a shorter sentence is not cut. dolma has such a setting too, but then cuts nothing at all.
MIN_WORDS = 3
# Far more than the paragraphs of any corpus that is measured, at dolma's usual rate of false cuts.
BLOOM_FILTER = {"estimated_doc_count": 6_000_000, "desired_false_positive_rate": 1e-4, "size_in_bytes": 0}


def datatrove(documents: Path, work: Path, shards: int) -> None:
    """Its three stages, set to cut each repeated sentence and to drop no document for being short."""
    from datatrove.executor import LocalPipelineExecutor
    from datatrove.pipeline import dedup
    from datatrove.pipeline.readers import JsonlReader
    from datatrove.pipeline.writers import JsonlWriter

    config = dedup.SentDedupConfig(
        n_sentences=1, min_doc_words=0, min_num_sentences=0, min_words_to_remove_span=MIN_WORDS
    )
    signatures, duplicates = str(work / "signatures"), str(work / "duplicates")
    writer = JsonlWriter(str(work / "trimmed"), compression=None)
    stages = [
        ([JsonlReader(str(documents)), dedup.SentenceDedupSignature(signatures, config=config)], shards),
        ([dedup.SentenceFindDedups(signatures, duplicates, config=config)], 1),
        ([JsonlReader(str(documents)), dedup.SentenceDedupFilter(duplicates, config), writer], shards),
    ]
    for number, (pipeline, tasks) in enumerate(stages):
        LocalPipelineExecutor(pipeline, tasks, logging_dir=str(work / f"log-{number}")).run()


def dolma(documents: Path, work: Path, shards: int) -> None:
    """Its deduper marks the repeated lines, and its mixer cuts them.

    Both are in its Rust extension, which is loaded alone. The rest of the package takes seconds to import.
    """
    package = importlib.util.find_spec("dolma")
    assert package and package.submodule_search_locations
    spec = importlib.machinery.PathFinder.find_spec("dolma", package.submodule_search_locations)
    assert spec
    extension = importlib.util.module_from_spec(spec)
    files = [f"{documents}/*.jsonl"]
    common = {"work_dir": {"input": str(work / "in"), "output": str(work / "out")}, "processes": shards}
    marking = {"name": "repeats", "paragraphs": {"attribute_name": "repeats"}, "skip_empty": True}
    bloom_filter = {"file": str(work / "bloom"), "read_only": False, **BLOOM_FILTER}
    extension.deduper_entrypoint(
        json.dumps({**common, "documents": files, "dedupe": marking, "bloom_filter": bloom_filter})
    )
    stream = {
        "name": "trimmed",
        "documents": files,
        "attributes": ["repeats"],
        "output": {
            "path": str(work / "trimmed"),
            "max_size_in_bytes": sum(map(size, documents.iterdir())) // shards + 1,
        },
        "span_replacement": [{"span": "$.attributes.repeats", "min_score": 0.5, "replacement": ""}],
        "compression": {"input": "none", "output": "none"},
    }
    extension.mixer_entrypoint(json.dumps({**common, "streams": [stream]}))


def size(path: Path) -> int:
    return path.stat().st_size


if __name__ == "__main__":
    peer, documents, work = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
    {"datatrove": datatrove, "dolma": dolma}[peer](documents, work, len(os.listdir(documents)))
