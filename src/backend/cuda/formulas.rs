//! Printing traced formulas as CUDA. Only numbers enter the source, never users' text.

use std::fmt::Write;

use crate::numeric::trace::{Operation, Trace};

/// Returns the source of `DEVICE result name(int term, double x0, …)`, which evaluates the trace with the
/// index `term`.
///
/// Traces with the same operations share their code, so that a warp does not diverge between terms of one
/// style. The constants in which they differ are looked up in a table, and the others are folded into the code.
pub fn function(result: &str, name: &str, arguments: usize, traces: &[Trace]) -> String {
    let mut groups: Vec<Vec<&Trace>> = Vec::new();
    let mut group_of = Vec::new();
    for trace in traces {
        let is_alike = |group: &Vec<&Trace>| {
            group[0].operations == trace.operations && group[0].results == trace.results
        };
        let index = groups.iter().position(is_alike).unwrap_or(groups.len());
        groups.resize_with(groups.len().max(index + 1), Vec::new);
        groups[index].push(trace);
        group_of.push(index);
    }
    let varying: Vec<_> = groups.iter().map(|group| varying_constants(group)).collect();

    let mut source = String::new();
    if groups.len() > 1 {
        source += &array("int", &format!("{name}_group"), group_of.iter().map(usize::to_string));
    }
    let width = varying.iter().map(Vec::len).max().unwrap_or(0);
    if width > 0 {
        let row = |(trace, &group): (&Trace, &usize)| {
            let own = varying[group].iter().map(|&constant| trace.constants[constant]);
            own.chain(std::iter::repeat(0.0)).take(width).map(literal).collect::<Vec<_>>()
        };
        source += &array("double", &format!("{name}_constants"), traces.iter().zip(&group_of).flat_map(row));
    }

    let arguments: Vec<_> = (0..arguments).map(|index| format!("double x{index}")).collect();
    let _ = writeln!(source, "DEVICE {result} {name}(int term, {}) {{", arguments.join(", "));
    for (index, (group, varying)) in groups.iter().zip(&varying).enumerate() {
        let constant = |constant: usize| match varying.iter().position(|&known| known == constant) {
            Some(column) => format!("{name}_constants[{width} * term + {column}]"),
            None => literal(group[0].constants[constant]),
        };
        let is_last = index + 1 == groups.len();
        let condition = if is_last { String::new() } else { format!("if ({name}_group[term] == {index}) ") };
        let _ = writeln!(source, "    {condition}{{\n{}    }}", statements(group[0], constant));
    }
    source + if groups.is_empty() { "    return {};\n}\n" } else { "}\n" }
}

/// Returns a constant array on the device. It has a spare entry, since an array cannot be empty.
pub fn array(element: &str, name: &str, values: impl Iterator<Item = String>) -> String {
    let values: Vec<_> = values.collect();
    format!("__device__ const {element} {name}[{}] = {{{}}};\n", values.len() + 1, values.join(", "))
}

/// Writes a number so that it reads back as the same f64.
pub fn literal(value: f64) -> String {
    format!("{value:e}")
}

/// The indices of the constants that are not the same in all traces of a `group`.
fn varying_constants(group: &[&Trace]) -> Vec<usize> {
    let bits = |trace: &Trace, index: usize| trace.constants[index].to_bits();
    let varies = |&index: &usize| group.iter().any(|trace| bits(trace, index) != bits(group[0], index));
    (0..group[0].constants.len()).filter(varies).collect()
}

/// One statement for each operation, so that no two can be fused or reordered.
fn statements(trace: &Trace, constant: impl Fn(usize) -> String) -> String {
    let mut source = String::new();
    for (step, operation) in trace.operations.iter().enumerate() {
        let value = match *operation {
            Operation::Argument(index) => format!("x{index}"),
            Operation::Constant(index) => constant(index),
            Operation::Negate(a) => format!("-v{a}"),
            Operation::Arithmetic(a, sign, b) => format!("v{a} {sign} v{b}"),
            Operation::Fma([a, b, c]) => format!("fma(v{a}, v{b}, v{c})"),
            Operation::IfAbove([a, b, above, otherwise]) => format!("v{a} > v{b} ? v{above} : v{otherwise}"),
            Operation::Max(a, b) => format!("fmax(v{a}, v{b})"),
            Operation::SquareRoot(a) => format!("sqrt(v{a})"),
            Operation::Exp(a) => format!("exponential(v{a})"),
            Operation::Ln(a) => format!("logarithm(v{a})"),
            Operation::Angle(sine, cosine) => format!("angle_from(v{sine}, v{cosine})"),
        };
        let _ = writeln!(source, "        const double v{step} = {value};");
    }
    let results: Vec<_> = trace.results.iter().map(|step| format!("v{step}")).collect();
    source + &format!("        return {{{}}};\n", results.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::real::Real;

    #[test]
    fn terms_of_one_style_share_their_code() {
        let line = |slope: f64| Trace::of(|[x]| vec![x.fma(slope, 0.5)]);
        let source = function("double", "f", 1, &[line(2.0), Trace::of(|[x]| vec![x.exp()]), line(3.0)]);
        assert_eq!(source.matches("fma(").count(), 1, "{source}");
        assert!(
            source.contains("f_group[4] = {0, 1, 0}") && source.contains("f_constants[4] = {2e0, 0e0, 3e0}")
        );
        assert!(source.contains("= 5e-1;"), "{source}");
        assert!(!function("double", "f", 1, &[line(2.0)]).contains("f_constants"));
    }
}
