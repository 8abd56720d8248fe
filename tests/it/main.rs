//! The library and the command, used from outside. One binary, since each takes long to link.

mod brute_force;
mod story;
mod support;

mod answers;
mod chunks;
mod clashing_files;
mod compatibility;
mod corrections;
mod crashes;
mod damage;
mod decisions;
mod errors;
mod file_systems;
mod files_for_an_index;
mod filter;
mod labels;
mod layers;
mod link;
mod live;
mod model;
mod names;
mod neighbours;
mod output;
mod power;
mod quotes;
mod real_data;
mod recipes;
mod records;
mod report;
mod rules;
mod texts;
mod trim;
mod vectors;
mod whole_rows;
