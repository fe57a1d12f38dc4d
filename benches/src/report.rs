//! The results, as a table and as JSON.

use serde_json::{Value, json};

pub(crate) struct Row {
    pub workload: String,
    pub implementation: &'static str,
    pub median_us: f64,
    pub submit_us: f64,
    pub clean_up_us: f64,
    pub allocations: u64,
    pub peak_bytes: u64,
}

/// A Markdown table, with the rows of one workload together.
pub(crate) fn table(rows: &[Row]) -> String {
    let first_of =
        |row: &Row| rows.iter().position(|other| other.workload == row.workload).unwrap_or(0);
    let mut sorted: Vec<_> = rows.iter().collect();
    sorted.sort_by_key(|row| first_of(row));
    let mut table = String::from(
        "| Workload | Implementation | Record, µs | Ratio | Submit, µs | Clean-up, µs | Allocations | Peak heap, KiB |\n\
         |---|---|--:|--:|--:|--:|--:|--:|\n",
    );
    for row in sorted {
        let Row {
            workload, implementation, median_us, submit_us, clean_up_us, allocations, ..
        } = row;
        let (ratio, peak) =
            (median_us / rows[first_of(row)].median_us, row.peak_bytes.div_ceil(1024));
        table += &format!(
            "| {workload:20} | {implementation:19} | {median_us:9.1} | {ratio:6.2} | {submit_us:7.1} \
             | {clean_up_us:7.1} | {allocations:6} | {peak:6} |\n"
        );
    }
    table
}

pub(crate) fn json(rows: &[Row]) -> String {
    let object = |row: &Row| {
        json!({
            "workload": row.workload,
            "implementation": row.implementation,
            "median_us": row.median_us,
            "allocations": row.allocations,
            "submit_us": row.submit_us,
            "clean_up_us": row.clean_up_us,
            "peak_bytes": row.peak_bytes,
        })
    };
    format!("{:#}\n", Value::from_iter(rows.iter().map(object)))
}
