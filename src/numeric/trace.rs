//! Tracing a formula: running it on symbols, to get the list of its operations.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::real::{Operand, Real};

/// One step of a formula. Its numbers are the indices of earlier steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// The formula's argument with this index.
    Argument(usize),
    /// The trace's constant with this index.
    Constant(usize),
    Negate(usize),
    /// One of `+ - * /`.
    Arithmetic(usize, char, usize),
    Fma([usize; 3]),
    /// The value, the threshold, and the results above it and otherwise.
    IfAbove([usize; 4]),
    Max(usize, usize),
    SquareRoot(usize),
    Exp(usize),
    Ln(usize),
    /// From a sine and a cosine.
    Angle(usize, usize),
}

/// A formula as straight-line code. Two that differ only in their parameters have the same operations.
#[derive(Debug, Default)]
pub struct Trace {
    pub operations: Vec<Operation>,
    pub constants: Vec<f64>,
    /// The steps whose values it returns.
    pub results: Vec<usize>,
}

impl Trace {
    /// Records the operations of a `formula` with `N` arguments.
    pub fn of<const N: usize>(formula: impl for<'t> FnOnce([Symbol<'t>; N]) -> Vec<Symbol<'t>>) -> Self {
        let trace = RefCell::default();
        let arguments = std::array::from_fn(|index| Symbol::record(&trace, Operation::Argument(index)));
        let results = formula(arguments).iter().map(|symbol| symbol.step).collect();
        Self { results, ..trace.take() }
    }
}

/// The value of one step of a trace.
#[derive(Clone, Copy)]
pub struct Symbol<'t> {
    trace: &'t RefCell<Trace>,
    step: usize,
}

impl<'t> Symbol<'t> {
    fn record(trace: &'t RefCell<Trace>, operation: Operation) -> Self {
        let operations = &mut trace.borrow_mut().operations;
        operations.push(operation);
        Self { trace, step: operations.len() - 1 }
    }

    fn then(self, operation: Operation) -> Self {
        Self::record(self.trace, operation)
    }

    fn step_of(self, operand: impl Operand<Self>) -> usize {
        operand.beside(self).step
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $sign:literal),*) => {$(
        impl $trait for Symbol<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.then(Operation::Arithmetic(self.step, $sign, other.step))
            }
        }

        impl $trait<f64> for Symbol<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}

arithmetic!(Add add '+', Sub sub '-', Mul mul '*', Div div '/');

impl Neg for Symbol<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.then(Operation::Negate(self.step))
    }
}

impl Real for Symbol<'_> {
    fn constant(self, value: f64) -> Self {
        let index = self.trace.borrow().constants.len();
        self.trace.borrow_mut().constants.push(value);
        self.then(Operation::Constant(index))
    }

    fn fma(self, b: impl Operand<Self>, c: impl Operand<Self>) -> Self {
        self.then(Operation::Fma([self.step, self.step_of(b), self.step_of(c)]))
    }

    fn if_above(self, threshold: f64, above: impl Operand<Self>, otherwise: impl Operand<Self>) -> Self {
        let steps = [self.step, self.step_of(threshold), self.step_of(above), self.step_of(otherwise)];
        self.then(Operation::IfAbove(steps))
    }

    fn at_least(self, least: f64) -> Self {
        self.then(Operation::Max(self.step, self.step_of(least)))
    }

    fn square_root(self) -> Self {
        self.then(Operation::SquareRoot(self.step))
    }

    fn exp(self) -> Self {
        self.then(Operation::Exp(self.step))
    }

    fn ln(self) -> Self {
        self.then(Operation::Ln(self.step))
    }

    fn angle_with(self, cosine: Self) -> Self {
        self.then(Operation::Angle(self.step, cosine.step))
    }
}
