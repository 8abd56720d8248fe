#!/usr/bin/env bash
# How release 1.1 wrote these indexes and answers.txt. It is here for the record: never run it with a later release.
set -euo pipefail
simidx ingest names shops.csv --preset names --id id --text name
simidx compact names
simidx ingest overlap notes.csv --preset overlap --id id --text text
simidx compact overlap
simidx ingest typed orders.jsonl orders.parquet --id id --text text

# Everything in this one is still in the fresh tier.
for row in 2 3 4 5 6 7 8 9; do
  sed -n "1p;${row}p" shops.csv | simidx ingest fresh - --text name --shingle chars:3 --threshold 0.5
done
simidx delete fresh 4

# Batch 2 replaces two documents and adds one. Batch 3 adds an id again that was deleted by hand.
# In `merged`, batch 2 has then been packed into runs. In `compacted`, what they replaced is gone.
printf 'id,name,text\n1,Ann,red fox\n2,Bob,green tea\n3,Cy,old oak\n4,Di,green tea\n' | simidx ingest corrected - --id id --text text
simidx compact corrected
printf 'id,name,text\n1,Ann,blue cat\n5,Ed,new moon\n2,Bob,black tea\n' | simidx ingest corrected - --on-conflict replace
cp -r corrected merged
cp -r corrected compacted
simidx delete corrected 3
printf 'id,name,text\n3,Cy,young ash\n' | simidx ingest corrected -
for _ in $(seq 40); do simidx delete merged 5; done
simidx compact compacted

# RocksDB never reads these back, and they are most of the bytes.
rm ./*/db/OPTIONS-*
cp -r . ../asked
(cd ../asked && bash ask.sh) >answers.txt
rm -r ../asked
