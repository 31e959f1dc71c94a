//! `multishift convert`: a gauge file in another format.

use std::path::PathBuf;

use multishift::io::{Format, Output, WriteOptions, write_gauge};
use serde_json::json;

use crate::gauge_file::GaugeFile;
use crate::globals::Globals;
use crate::{Result, Status, console, extensions, leftovers};

/// How far from unitary QLUA lets the links of a NERSC file be, in each precision.
const DOUBLE_UNITARITY: f64 = 1e-12;
const SINGLE_UNITARITY: f64 = 1e-6;

#[derive(clap::Args)]
pub struct Args {
    /// A gauge file in any format that `info` reads
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The format to write: nersc, ildg, openqcd, milc or npy
    #[arg(long, value_parser = writable_format)]
    format: Format,
    /// The precision to write: 32 or 64 [default: 64, but milc has only 32]
    #[arg(long, allow_negative_numbers = true)]
    bits: Option<u32>,
    #[command(flatten)]
    file: GaugeFile,
}

pub fn writable_format(text: &str) -> std::result::Result<Format, &'static str> {
    let format = text.parse().ok().filter(|&format| WriteOptions::new().bits_for(format).is_ok());
    format.ok_or("choose from nersc, ildg, openqcd, milc, npy")
}

pub fn run(Args { input, output, format, bits, file }: Args, globals: &Globals) -> Result<Status> {
    let options = WriteOptions::new().bits(bits);
    let written_bits = options.bits_for(format)?;
    let target = Output::create_on(globals.ranks(), &output, &[&input])?;
    leftovers::remove_on_signal(target.hidden_path().into_iter());
    let (gauge, info) = file.read(&globals.engine()?, &input)?;
    extensions::warn_if_misleading(&output, format, "check --format");
    write_gauge(target, &gauge, format, &options.labels_from(&info))?;
    if bits.is_none() && written_bits < info.bits {
        console::note(format!("the links were rounded to the {written_bits} bits of {format}"));
    }
    if (format, written_bits) == (Format::Nersc, 64) && info.unitarity > DOUBLE_UNITARITY {
        let fewer_bits = if info.unitarity < SINGLE_UNITARITY { "--bits 32 or " } else { "" };
        console::warn(format_args!(
            "the links are unitary only to {:.1e}, and QLUA refuses that in a 64-bit NERSC file; \
             for it, convert with {fewer_bits}--reunitarize",
            info.unitarity
        ));
    }

    let table = format!(
        "wrote {}: {format}, {written_bits} bits, {}, plaquette {:.8}",
        output.display(),
        console::extents(gauge.dims()),
        info.plaquette
    );
    let json = json!({
        "output": output.to_string_lossy(),
        "format": format.to_string(),
        "bits": written_bits,
        "input_format": info.format.to_string(),
        "dims": gauge.dims(),
        "plaquette": info.plaquette,
        "link_trace": info.link_trace,
        "ranks": globals.ranks().count(),
    });
    globals.print(&table, &json)?;
    Ok(Status::Done)
}
