//! Times the CPU's kernels on the standard workloads, in beads a second. `make bench` runs it.

use std::time::Duration;

use criterion::{Criterion, Throughput};

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .sample_size(10)
        .configure_from_args();
    vitrimd::each_kernel(|workload, beads, kernel, call| {
        let mut group = criterion.benchmark_group(workload);
        group.throughput(Throughput::Elements(beads));
        group.bench_function(kernel, |bencher| bencher.iter(&mut *call));
    });
    criterion.final_summary();
}
