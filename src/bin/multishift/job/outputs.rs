//! The files that a job writes: its solutions and its plot. They appear together or not at all.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use multishift::io::{Format, Metadata, Output, SolutionWriter};
use multishift::{Complex64, Engine, Ranks};

use crate::{Result, extensions, leftovers};

#[derive(Clone, Copy, ValueEnum)]
enum OutputFormat {
    Npy,
    #[value(alias = "lime", alias = "usqcd")]
    Scidac,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write the solutions: one NumPy array, or a SciDAC file for each mass or shift
    #[arg(long, short, value_name = "FILE.npy")]
    output: Option<PathBuf>,
    /// The format of --output [default: scidac for a name that ends in .lime or .scidac, else npy]
    #[arg(long, value_name = "FORMAT", ignore_case = true, requires = "output")]
    output_format: Option<OutputFormat>,
    /// Draw the residual histories, and a propagator's correlators
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl OutputArgs {
    /// Refuses a path that cannot be written, before there is a gauge field to wait for.
    pub fn check(&self, ranks: &Ranks, inputs: &[&Path]) -> Result<()> {
        let extension = self.plot.as_ref().and_then(|path| path.extension()?.to_str());
        if let Some(other @ ("png" | "pdf" | "jpg" | "jpeg" | "eps")) =
            extension.map(str::to_lowercase).as_deref()
        {
            return Err(format!("--plot draws SVG, not {other}; name a .svg file").into());
        }
        for path in self.output.iter().chain(&self.plot) {
            Output::create_on(ranks, path, inputs)?;
        }
        Ok(())
    }

    pub fn start(&self, engine: &Engine, metadata: &Metadata, inputs: &[&Path]) -> Result<Outputs> {
        let create = |path: &PathBuf| {
            SolutionWriter::create_on(engine, path, self.format(path), metadata, inputs)
        };
        let solutions = self.output.as_ref().map(create).transpose()?;
        let plot = self
            .plot
            .as_ref()
            .map(|path| Output::create_on(engine.ranks(), path, inputs))
            .transpose()?;
        if let (Some(solutions), Some(plot)) = (&solutions, &plot)
            // An output refuses every path that leads to one of its inputs.
            && Output::create_on(engine.ranks(), plot.path(), &Vec::from_iter(solutions.paths())).is_err()
        {
            let path = plot.path().display();
            return Err(format!("--output and --plot name the same file, {path}").into());
        }
        if let Some(path) = &self.output {
            let remedy = "--output-format chooses npy or scidac";
            extensions::warn_if_misleading(path, self.format(path), remedy);
        }
        if let Some(path) = &self.plot {
            extensions::warn_if_misleading(path, "svg", "--plot draws only SVG");
        }
        let hidden = solutions.iter().flat_map(SolutionWriter::hidden_paths);
        leftovers::remove_on_signal(hidden.chain(plot.iter().filter_map(Output::hidden_path)));
        Ok(Outputs { solutions, plot })
    }

    fn format(&self, path: &Path) -> Format {
        let by_name = || OutputFormat::from_str(path.extension()?.to_str()?, true).ok();
        match self.output_format.or_else(by_name) {
            Some(OutputFormat::Scidac) => Format::Scidac,
            _ => Format::Npy,
        }
    }
}

pub struct Outputs {
    solutions: Option<SolutionWriter>,
    plot: Option<Output>,
}

impl Outputs {
    pub fn has_plot(&self) -> bool {
        self.plot.is_some()
    }

    pub fn write_source(&mut self, column: usize, source: &[Complex64]) -> Result<()> {
        Ok(self.solutions.iter_mut().try_for_each(|file| file.write_source(column, source))?)
    }

    pub fn write(
        &mut self,
        shift: usize,
        column: usize,
        x: &[Complex64],
        residual: f64,
    ) -> Result<()> {
        Ok(self.solutions.iter_mut().try_for_each(|file| file.write(shift, column, x, residual))?)
    }

    /// Gives the files their names, and returns those.
    pub fn commit(mut self, svg: &str) -> Result<Vec<String>> {
        if let Some(plot) = &mut self.plot {
            let written = plot.write_all(svg.as_bytes());
            written.map_err(|error| format!("cannot write {}: {error}", plot.path().display()))?;
        }
        let paths = self.solutions.iter().flat_map(SolutionWriter::paths);
        let paths = paths.chain(self.plot.iter().map(Output::path));
        let names = paths.map(|path| path.display().to_string()).collect();
        let others = Vec::from_iter(self.plot);
        match self.solutions {
            Some(solutions) => solutions.finish_with(others)?,
            None => Output::commit_all(others)?,
        }
        Ok(names)
    }
}
