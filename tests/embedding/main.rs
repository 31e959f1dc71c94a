//! What a host code needs, through the public Rust and C interfaces only.

mod c_interface;
mod dynamics;
mod hosts;
mod layouts;
mod ranks;
mod rational;
mod support;
