//! The C interface. `include/multishift.h` is generated from this folder, comments included, by
//! `tools/c-interface.sh --write`. Its preamble, in `cbindgen.toml`, is every function's contract.
//!
//! It is visible to Rust only so that the tests and benchmarks can call it. Only the header is
//! stable: the Rust names and types here may change in any release.

// Types have the names that they have in C, and the preamble is their safety section.
#![allow(non_camel_case_types, clippy::missing_safety_doc)]

// The header follows this order.
mod arguments;
mod status;

mod engine;
mod layout;

mod gauge;

mod action;
mod operator;
mod ready_links;

mod comparison;

mod custom;
mod options;
mod solver;

mod many;

mod rational;
mod spectrum;

mod powers;

mod ranks;

pub use action::*;
pub use arguments::Growing;
pub use comparison::*;
pub use custom::*;
pub use engine::*;
pub use gauge::*;
pub use layout::*;
pub use many::*;
pub use operator::*;
pub use options::*;
pub use powers::*;
pub use ranks::*;
pub use rational::*;
pub use ready_links::*;
pub use solver::*;
pub use spectrum::*;
pub use status::*;
