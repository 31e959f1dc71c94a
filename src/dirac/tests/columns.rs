//! Several sources in one sweep, against the same sources alone.

use std::ops::ControlFlow;

use num_complex::Complex64 as C;

use super::solves::case;
use crate::dirac::{Action, Dirac, System};
use crate::error::{Error, Result};
use crate::solver::{Method, Options, Outcome, Precision, Precondition, Report, Solver};
use crate::testing::Random;

const DIMS: [usize; 4] = [4, 2, 4, 4];
const SHIFTS: [f64; 3] = [0.3, 0.0, 0.1];

/// The report and the first solution of each source.
pub fn solve_many(
    dirac: &mut Dirac,
    options: Options,
    sources: &[Vec<C>],
) -> Result<Vec<(Report, Vec<C>)>> {
    let mut results = Vec::new();
    Solver::new(options).solve_many(dirac, &SHIFTS, sources, |index, solutions| {
        assert_eq!(index, results.len());
        results.push((solutions.report().clone(), solutions.to_vec(0)?));
        Result::Ok(())
    })?;
    Ok(results)
}

#[test]
fn each_column_gets_the_bits_that_it_gets_alone() {
    let options = Options::new().precision(Precision::Double);
    let clover = Action::clover(0.1, 1.2);
    for (action, system, options) in [
        (
            clover,
            System::Dirac,
            options.clone().precondition(Precondition::EvenOdd).precision(Precision::Mixed),
        ),
        (
            clover,
            System::Dirac,
            options.clone().precondition(Precondition::Polynomial(2)).method(Method::Qmr3),
        ),
        (
            clover.twisted_mass(0.1),
            System::Dirac,
            options.clone().precondition(Precondition::EvenOdd),
        ),
        (clover, System::SchurNormal, Options::new()),
        (Action::hisq(0.1, 0.0), System::Dirac, Options::new()),
    ] {
        let mut case = case(DIMS, action, system);
        // They differ in parity and in the iterations that they need, and one needs none.
        let noise = Random::new(1).vector(case.reference.len());
        let sources = [
            case.point(0),
            noise,
            case.point(action.components()),
            case.point(usize::MAX),
            case.point(1),
        ];
        for columns in [2, 5] {
            let many =
                solve_many(&mut case.dirac, options.clone().columns(columns), &sources).unwrap();
            assert_eq!(many.len(), sources.len());
            for (b, (report, x)) in sources.iter().zip(many) {
                let mut solver = Solver::new(options.clone());
                let alone = solver.solve(&mut case.dirac, &SHIFTS, b).unwrap();
                assert!(report.converged() && *alone.report() == report, "{report:?}");
                assert!(alone.to_vec(0).unwrap() == x);
            }
        }
    }
}

#[test]
fn short_memory_lowers_the_number_of_columns() {
    let mut case = case(DIMS, Action::wilson(0.1), System::Normal);
    let mut columns = |options: Options, sources| {
        Solver::new(options.columns(4)).columns(&mut case.dirac, &SHIFTS, sources).unwrap()
    };
    let (four, two) = (columns(Options::new(), 12), columns(Options::new(), 2));
    assert_eq!((four.count, four.lowered, two.count, two.lowered), (4, false, 2, false));
    let short = columns(Options::new().memory_limit(four.bytes - 1), 12);
    assert!(short.count == 3 && short.lowered && short.bytes < four.bytes);
}

#[test]
fn a_bad_source_a_cancel_and_a_callers_error_end_the_work() {
    let mut case = case(DIMS, Action::wilson(0.1), System::Normal);
    let mut sources = vec![case.point(0); 5];
    let mut solver = Solver::new(Options::new().columns(2));
    let mut outcomes = Vec::new();
    let watch =
        |index, _: &_| if index == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let done =
        solver.solve_many_watched(&mut case.dirac, &SHIFTS, &sources, watch, |_, solutions| {
            outcomes.push(solutions.report().shifts[1].outcome);
            Result::Ok(())
        });
    assert!(
        done.is_ok() && outcomes == [[Outcome::Converged; 2], [Outcome::Cancelled; 2]].concat()
    );

    let refused = solver.solve_many(&mut case.dirac, &SHIFTS, &sources, |index, _| {
        assert_eq!(index, 0);
        Err(Error::invalid("full"))
    });
    assert_eq!(refused.unwrap_err().to_string(), "full");

    sources[1][7].re = f64::NAN;
    let refusal = solve_many(&mut case.dirac, Options::new().columns(2), &sources).unwrap_err();
    assert!(refusal.to_string().contains("not finite"));
    assert!(solve_many(&mut case.dirac, Options::new().columns(17), &sources).is_err());
}
