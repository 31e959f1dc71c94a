//! What a host code needs, through the public Rust and C interfaces only.

mod c_interface;
mod comparison;
mod dynamics;
mod hosts;
mod layouts;
mod openqcd;
mod ranks;
mod rational;
mod support;
