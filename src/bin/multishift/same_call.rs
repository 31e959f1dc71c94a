//! Makes sure that all ranks were given one call, before they wait for each other's messages.

use std::hash::{DefaultHasher, Hash, Hasher};

use clap::{ArgMatches, Command};
use multishift::Ranks;

use crate::Result;

/// Whether something holds on any rank.
pub fn on_any(ranks: &Ranks, holds: bool) -> bool {
    let mut count = [f64::from(holds)];
    ranks.sum(&mut count);
    count[0] > 0.0
}

/// Refuses on all ranks, and names the first option that is not typed alike on each.
pub fn check(ranks: &Ranks, command: &Command, matches: &ArgMatches) -> Result<()> {
    let Some((name, matches)) = matches.subcommand() else { return Ok(()) };
    if differs(ranks, name) {
        return Err("the ranks disagree on the command".into());
    }
    for option in command.find_subcommand(name).into_iter().flat_map(Command::get_arguments) {
        let id = option.get_id().as_str();
        let values: Vec<_> = matches.try_get_raw(id).ok().flatten().into_iter().flatten().collect();
        let disagree = match id {
            // Each item of these lists is a case of `bench`.
            "threads" | "simd" => {
                let commas = values.iter().map(|list| list.to_string_lossy().matches(',').count());
                differs(ranks, commas.sum::<usize>())
            }
            // Each may read its own copy. The library compares the contents.
            "gauge" | "input" => differs(ranks, values.len()),
            "cpus" | "no_pin" | "show_threads" => false,
            _ => differs(ranks, values),
        };
        if disagree {
            let name =
                option.get_long().map_or(format!("the {id} file"), |long| format!("--{long}"));
            return Err(format!("the ranks disagree on {name}").into());
        }
    }
    Ok(())
}

fn differs(ranks: &Ranks, value: impl Hash) -> bool {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    let own = (hasher.finish() >> 12) as f64;
    let mut first = [if ranks.rank() == 0 { own } else { 0.0 }];
    ranks.sum(&mut first);
    on_any(ranks, first[0] != own)
}
