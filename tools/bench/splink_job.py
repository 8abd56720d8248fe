"""Splink on people-50k, from CSV to entities, set up as its own example for that table is.

splink_job.py ROWS.csv OUTPUT.csv
"""

import sys

import duckdb
import splink.comparison_library as compare
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

SETTINGS = SettingsCreator(
    link_type="dedupe_only",
    unique_id_column_name="id",
    blocking_rules_to_generate_predictions=[
        block_on("substr(first_name, 1, 3)", "substr(surname, 1, 4)"),
        block_on("surname", "dob"),
        block_on("first_name", "dob"),
        block_on("postcode", "first_name"),
        block_on("postcode", "surname"),
        block_on("dob", "birth_place"),
        block_on("substr(postcode, 1, 3)", "dob"),
        block_on("substr(postcode, 1, 3)", "first_name"),
        block_on("substr(postcode, 1, 3)", "surname"),
        block_on("substr(first_name, 1, 2)", "substr(surname, 1, 2)", "substr(dob, 1, 4)"),
    ],
    comparisons=[
        compare.ForenameSurnameComparison("first_name", "surname"),
        compare.DateOfBirthComparison("dob", input_is_string=True),
        compare.PostcodeComparison("postcode"),
        compare.ExactMatch("birth_place").configure(term_frequency_adjustments=True),
        compare.ExactMatch("occupation").configure(term_frequency_adjustments=True),
    ],
)


def main(rows: str, output: str) -> None:
    connection = duckdb.connect()
    connection.read_csv(rows, all_varchar=True).create("people")
    linker = Linker(DuckDBAPI(connection).register("people"), SETTINGS)
    linker.training.estimate_probability_two_random_records_match(
        [block_on("first_name", "surname", "dob"), block_on("dob", "postcode")], recall=0.6
    )
    linker.training.estimate_u_using_random_sampling(max_pairs=5e6, seed=1)
    linker.training.estimate_parameters_using_expectation_maximisation(block_on("first_name", "surname"))
    linker.training.estimate_parameters_using_expectation_maximisation(block_on("dob"))
    pairs = linker.inference.predict(threshold_match_probability=0.5)
    clusters = linker.clustering.cluster_pairwise_predictions_at_threshold(pairs, 0.9)
    clusters.as_duckdbpyrelation().select("id, cluster_id as entity").write_csv(output)


if __name__ == "__main__":
    main(*sys.argv[1:])
