//! A list that the shell has cut at a space: `--kappa 0.13, 0.12`.
//!
//! Its second piece passes for a file's name, or for an argument too many. This is asked only of a
//! call that fails anyway, because `--kappa 0.13, 1000` is right if there is a file named 1000.

use std::path::Path;

use crate::lists;

/// An option whose value goes on in the following words.
pub struct BrokenList<'a> {
    option: &'a str,
    pieces: Vec<&'a str>,
}

impl<'a> BrokenList<'a> {
    /// All of them among the `words` of a call of `command`.
    pub fn all(command: &clap::Command, words: &'a [String]) -> Vec<Self> {
        let subcommand = words.iter().find_map(|word| command.find_subcommand(word));
        let at = |place: usize| {
            let (option, value, rest) = match words[place].split_once('=') {
                Some((option, value)) => (option, value, place + 1),
                None => (&*words[place], &**words.get(place + 1)?, place + 2),
            };
            let long = option.strip_prefix("--")?;
            let mut known = subcommand.into_iter().chain([command]).flat_map(|c| c.get_arguments());
            let argument = known.find(|argument| {
                argument.get_long_and_visible_aliases().is_some_and(|names| names.contains(&long))
            })?;
            argument.get_action().takes_values().then_some(())?;
            let names = argument.get_value_names().unwrap_or_default();
            let is_list = names.iter().any(|name| name == "LIST" || name.contains(','));
            let mut pieces = vec![value];
            for word in &words[rest..] {
                let last = pieces[pieces.len() - 1];
                let has_comma = last.ends_with(',') || word.starts_with(',');
                if !(is_list || has_comma) || !continues(value, word) {
                    break;
                }
                pieces.push(word);
            }
            (pieces.len() > 1).then_some(Self { option, pieces })
        };
        (0..words.len()).filter_map(at).collect()
    }

    /// Whether `word` is one of the pieces that came loose.
    pub fn has_lost(&self, word: &std::ffi::OsStr) -> bool {
        self.pieces[1..].iter().any(|piece| word == *piece)
    }
}

/// Whether `word` holds items of the kind that `value` ends in, and names no file.
fn continues(value: &str, word: &str) -> bool {
    let is_number = |item: &str| item.split('/').all(|part| lists::complexes(part).is_ok());
    let last = value.trim_end_matches(',').rsplit([',', ':']).next().unwrap_or_default();
    let alike = match word.split(',').find(|item| !item.is_empty()) {
        None | Some("+" | "-") => !word.is_empty(),
        Some("auto") => true,
        Some(first) if is_number(first) => is_number(last) || last == "auto",
        Some(first) => !is_number(last) && !first.starts_with('-') && !first.contains(['.', '/']),
    };
    alike && !Path::new(word).exists()
}

impl std::fmt::Display for BrokenList<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let items = self.pieces.iter().flat_map(|piece| piece.split(','));
        let mended = items.filter(|item| !item.is_empty()).collect::<Vec<_>>().join(",");
        let (option, mended) = (self.option, mended.replace(",+,", "+").replace(",-,", "-"));
        write!(
            f,
            "a space breaks the list in '{option} {}'; write it with commas and no spaces: \
             {option} {mended}",
            self.pieces.join(" ")
        )
    }
}
