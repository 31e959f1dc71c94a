//! `multishift rational`: the terms of the best approximation to a product of powers.

use multishift::{Powers, Rational};
use serde_json::{Value, json};

use crate::globals::Globals;
use crate::lists::{self, List};
use crate::table::{columns, facts, number, scientific};
use crate::{Result, Status};

/// The factors that MILC's file has room for.
const MILC_FACTORS: usize = 4;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("size").required(true))]
pub struct Args {
    /// The power of each factor (x + offset), as a fraction or a decimal: 2/4,-3/4
    #[arg(long, value_name = "LIST", value_parser = powers, allow_hyphen_values = true)]
    power: List<Power>,
    /// The offset of each factor [default: 0]
    #[arg(long, value_name = "LIST", value_parser = lists::reals, allow_hyphen_values = true)]
    offset: Option<List<f64>>,
    /// Where the approximation must hold: the bounds of the operator's spectrum
    #[arg(long, value_name = "LOW,HIGH", value_parser = interval, allow_hyphen_values = true)]
    interval: [f64; 2],
    /// The number of terms, from 1 to 64
    #[arg(long, value_name = "N", group = "size", value_parser = lists::count,
        allow_negative_numbers = true)]
    degree: Option<usize>,
    /// Take the fewest terms whose relative error is at most this
    #[arg(long, value_name = "E", group = "size", value_parser = lists::real,
        allow_hyphen_values = true)]
    accuracy: Option<f64>,
    /// Also give the terms of the inverse function
    #[arg(long)]
    inverse: bool,
    /// Print a block of a MILC rational file: MD, GR or FA. A second tag is the inverse's: GR,FA
    #[arg(long, value_name = "TAGS", value_parser = tags, conflicts_with = "inverse")]
    milc: Option<List<String>>,
}

/// A power as it was written, since MILC's file holds its two parts.
#[derive(Clone, Copy)]
struct Power {
    numerator: f64,
    denominator: f64,
}

/// Π (x + offsetᵢ)^powerᵢ and its approximation.
struct Terms<'a> {
    powers: Vec<Power>,
    offsets: &'a [f64],
    rational: Rational,
}

pub fn run(args: Args, globals: &Globals) -> Result<Status> {
    let offsets = match args.offset {
        Some(offsets) => offsets,
        None if args.power.len() == 1 => vec![0.0],
        None => return Err("several powers need an --offset for each".into()),
    };
    let values: Vec<_> = args.power.iter().map(Power::value).collect();
    let (function, [low, high]) = (Powers::product(&values, &offsets)?, args.interval);
    let best = match (args.degree, args.accuracy) {
        (Some(degree), _) => function.approximate(low, high, degree)?,
        (_, accuracy) => function.approximate_within(low, high, accuracy.unwrap_or(0.0))?,
    };

    let terms = |powers, rational| Terms { powers, offsets: &offsets, rational };
    let mut all = vec![terms(args.power.clone(), best.function().clone())];
    let mut json = all[0].json(args.interval);
    if args.inverse || args.milc.as_ref().is_some_and(|tags| tags.len() == 2) {
        let negated = args.power.iter().map(|&p| Power { numerator: -p.numerator, ..p });
        all.push(terms(negated.collect(), best.inverse()?));
        json["inverse"] = all[1].json(args.interval);
    }
    let blocks: Result<Vec<_>> = match &args.milc {
        Some(tags) => all.iter().zip(tags).map(|(t, tag)| t.milc(tag, args.interval)).collect(),
        None => Ok(all.iter().map(|terms| terms.table(args.interval)).collect()),
    };
    let text = blocks?.join("\n");
    if args.milc.is_some() {
        json["milc"] = text.as_str().into();
    }
    globals.print(&text, &json)?;
    Ok(Status::Done)
}

impl Terms<'_> {
    fn json(&self, interval: [f64; 2]) -> Value {
        json!({
            "powers": self.powers.iter().map(Power::value).collect::<Vec<_>>(),
            "offsets": self.offsets,
            "interval": interval,
            "degree": self.rational.shifts().len(),
            "constant": self.rational.constant(),
            "residues": self.rational.residues(),
            "shifts": self.rational.shifts(),
            "error_bound": self.rational.error_bound(),
        })
    }

    fn table(&self, [low, high]: [f64; 2]) -> String {
        let factors = self.powers.iter().zip(self.offsets).map(|(power, &offset)| {
            let base = if offset == 0.0 { "x".into() } else { format!("(x + {})", number(offset)) };
            format!("{base}^({power})")
        });
        let head = facts(&[
            ("function", factors.collect::<Vec<_>>().join(" ")),
            ("interval", format!("{} to {}", number(low), number(high))),
            ("form", "constant + Σ residue / (x + shift)".into()),
            ("error bound", format!("{}, relative", self.bound())),
            ("constant", exact(self.rational.constant())),
        ]);
        let terms = self.rational.residues().iter().zip(self.rational.shifts()).zip(1..);
        let mut rows = vec![["term", "residue", "shift"].map(String::from).to_vec()];
        rows.extend(terms.map(|((&a, &shift), i)| vec![format!("{i}"), exact(a), exact(shift)]));
        format!("{head}\n{}", columns(&rows))
    }

    /// MILC has four factors (x + 4m²)^(y/z), and puts a dummy pole beside the constant.
    fn milc(&self, tag: &str, [low, high]: [f64; 2]) -> Result<String> {
        if self.powers.len() > MILC_FACTORS {
            return Err(format!("a MILC rational file holds at most {MILC_FACTORS} factors").into());
        }
        let (mut y, mut z, mut m) = (String::new(), String::new(), String::new());
        for k in 0..MILC_FACTORS {
            let unused = Power { numerator: 0.0, denominator: 1.0 };
            let power = self.powers.get(k).unwrap_or(&unused);
            let whole = power.in_whole_numbers().ok_or_else(|| {
                format!("a MILC rational file needs the power {power} as a fraction, such as 1/3")
            })?;
            y += &format!(" {}", whole.numerator as i32);
            z += &format!(" {}", whole.denominator as i32);
            m += &format!(" {}", self.offsets.get(k).map_or(0.0, |offset| offset.sqrt() / 2.0));
        }
        let lines = |key: &str, values: &[f64]| -> String {
            values.iter().map(|&value| format!("{key}_{tag} {}\n", exact(value))).collect()
        };
        let r = &self.rational;
        Ok(format!(
            "# Relative error at most {} from {} to {}\n\
             y_{tag}{y}\nz_{tag}{z}\nm_{tag}{m}\norder_{tag} {}\n\n{}{}\npole_{tag} 99.9\n{}",
            self.bound(),
            number(low),
            number(high),
            r.shifts().len(),
            lines("res", &[r.constant()]),
            lines("res", r.residues()),
            lines("pole", r.shifts()),
        ))
    }

    /// Rounded up, so that it stays a bound.
    fn bound(&self) -> String {
        let bound = self.rational.error_bound().unwrap_or(f64::NAN);
        scientific(bound + 0.5e-4 * 10_f64.powf(bound.log10().floor()), 4)
    }
}

/// With the digits that give the same `f64` back.
fn exact(value: f64) -> String {
    scientific(value, 16)
}

impl Power {
    fn value(&self) -> f64 {
        self.numerator / self.denominator
    }

    /// The same with parts that fit a C `int`, scaled by as little as will do.
    fn in_whole_numbers(&self) -> Option<Self> {
        let scaled = (1..=10_000).map(f64::from).map(|scale| Self {
            numerator: (scale * self.numerator).round(),
            denominator: (scale * self.denominator).round(),
        });
        let fits = |p: &Self| p.numerator.abs().max(p.denominator.abs()) <= f64::from(i32::MAX);
        scaled.filter(fits).find(|power| power.value() == self.value())
    }
}

impl std::fmt::Display for Power {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.denominator {
            1.0 => write!(f, "{}", self.numerator),
            denominator => write!(f, "{}/{denominator}", self.numerator),
        }
    }
}

fn powers(text: &str) -> std::result::Result<List<Power>, String> {
    lists::list(text, |item| {
        let (above, below) = item.split_once('/').unwrap_or((item, "1"));
        let power = Power { numerator: lists::real(above)?, denominator: lists::real(below)? };
        if power.value().is_finite() { Ok(power) } else { Err(format!("'{item}' is not finite")) }
    })
}

fn interval(text: &str) -> std::result::Result<[f64; 2], String> {
    lists::reals(text)?.try_into().map_err(|_| "expected two values, LOW,HIGH".into())
}

fn tags(text: &str) -> std::result::Result<List<String>, String> {
    let tags = lists::list(text, |item| match item.to_ascii_uppercase() {
        tag if ["MD", "GR", "FA"].contains(&tag.as_str()) => Ok(tag),
        _ => Err(format!("'{item}' is not one of MILC's tags MD, GR and FA")),
    })?;
    if tags.len() <= 2 {
        Ok(tags)
    } else {
        Err("expected one tag, or two with the inverse's".into())
    }
}
