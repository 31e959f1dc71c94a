//! `multishift convert`: a gauge file in another format.

use std::path::PathBuf;

use multishift::io::{Format, Output, WriteOptions, write_gauge};
use serde_json::json;

use crate::gauge_file::GaugeFile;
use crate::globals::Globals;
use crate::{Result, Status, console};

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

fn writable_format(text: &str) -> std::result::Result<Format, &'static str> {
    let format = text.parse().ok().filter(|&format| WriteOptions::new().bits_for(format).is_ok());
    format.ok_or("choose from nersc, ildg, openqcd, milc, npy")
}

pub fn run(Args { input, output, format, bits, file }: Args, globals: &Globals) -> Result<Status> {
    let options = WriteOptions::new().bits(bits);
    let written_bits = options.bits_for(format)?;
    let target = Output::create(&output, &[&input])?;
    let (gauge, info) = file.read(&globals.engine()?, &input)?;
    write_gauge(target, &gauge, format, &options.labels_from(&info))?;
    if bits.is_none() && written_bits < info.bits {
        console::note(format!("the links were rounded to the {written_bits} bits of {format}"));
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
    });
    globals.print(&table, &json)?;
    Ok(Status::Done)
}
