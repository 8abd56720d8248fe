#!/usr/bin/env bash
# What is asked of the indexes. answers.txt is what the release that wrote them printed.
set -euo pipefail
ask() {
  echo "# $*"
  simidx "$@"
}
for index in names overlap typed fresh corrected merged compacted; do
  simidx check $index
  ask dedup $index --mark --format jsonl
  ask pairs $index --threshold 0.2 --show source
done
ask query names 'Harbour Tea Rooms' --threshold 0.3
ask query overlap --id n2
ask query fresh 'Ida Marsh'

# They know their files, and give new rows the features that the old ones have.
simidx ingest names shops.csv later-shops.csv --preset names
simidx ingest overlap notes.csv later-notes.csv
simidx ingest typed orders.jsonl orders.parquet
simidx ingest fresh later-shops.csv
for index in names overlap typed fresh; do
  simidx compact $index
  simidx check $index
  ask clusters $index
  ask pairs $index --threshold 0.2
done
