//! One file, into which each rank and thread writes its own sites.

use std::fs::File;
use std::io::{self, Seek};
use std::panic::AssertUnwindSafe;
use std::path::Path;

use num_complex::Complex64;

use super::{BUFFER, Naming, Output, folder_of, resolve, system, unwritable};
use crate::error::Result;
use crate::io::checks::Checksum;
use crate::io::order::{Order, Places};
use crate::io::positioned::write_at;
use crate::io::reals::Encoding;
use crate::lattice::Part;
use crate::ranks::Ranks;
use crate::team::Engine;

/// A lattice in a file, in groups of `size` bytes.
pub(in crate::io) struct Sites<'a> {
    pub engine: &'a Engine,
    pub part: Part,
    pub order: &'a Order,
    pub size: usize,
}

/// A rank's part of a fermion field, in standard order.
#[derive(Clone, Copy)]
pub(in crate::io) struct Field<'a> {
    pub engine: &'a Engine,
    pub part: Part,
    pub values: &'a [Complex64],
}

impl Output {
    /// As [`create`](Self::create), for one file that all of these ranks create and commit together.
    ///
    /// Of what goes through [`Write`](std::io::Write), only the first rank's is kept, and a failure
    /// shows at the commit. Ranks on several machines need a file system that they share, and on it
    /// the file has a hidden name.
    pub fn create_on(ranks: &Ranks, path: impl AsRef<Path>, inputs: &[&Path]) -> Result<Self> {
        let path = path.as_ref();
        if ranks.count() == 1 {
            return Self::create(path, inputs);
        }
        ranks.same("the output's name", format_args!("{:?}", path.file_name()))?;
        let on_one_machine = ranks.on_node() == ranks.count();
        let unnamed =
            on_one_machine.then(|| Self::start_on(ranks, path, inputs, Naming::Late).ok());
        unnamed.flatten().map_or_else(|| Self::start_on(ranks, path, inputs, Naming::Hidden), Ok)
    }

    /// The first rank makes the file, and tells the others where to find it.
    fn start_on(ranks: &Ranks, path: &Path, inputs: &[&Path], naming: Naming) -> Result<Self> {
        let refusal = |cause| unwritable(path, cause);
        let first = (ranks.rank() == 0).then(|| Self::start(path, inputs, naming));
        let first = ranks.agree(first.transpose().map_err(refusal))?;
        let address = first.as_ref().and_then(|first| match &first.temporary {
            Some(name) => Some(name.file_name()?.to_str()?.to_owned()),
            None => system::address(first.file.get_ref()),
        });
        let address = ranks.text_of(0, &address.unwrap_or_default());
        let join = || {
            let target = resolve(path)?;
            let file = open(&address, &target).map_err(|cause| {
                io::Error::other(format!("{cause}; all ranks must share its folder"))
            })?;
            Ok((file, target))
        };
        // The address names a descriptor of `first`, which must stay open until all have joined.
        let (file, target) = ranks.agree(join().map_err(refusal))?;
        Ok(Self {
            temporary: first.and_then(|first| first.temporary),
            hidden: (!address.starts_with('/')).then(|| folder_of(&target).join(&address)),
            ranks: AssertUnwindSafe(ranks.clone()),
            ..Self::around(file, path, target)
        })
    }

    /// Appends a lattice. `encode` appends the bytes of a group, which go into `checksum`. Where a
    /// group has links of several ranks, each writes its own.
    pub(in crate::io) fn put_sites(
        &mut self,
        Sites { engine, part, order, size }: Sites,
        checksum: &mut dyn Checksum,
        encode: impl Fn(Places, &mut Vec<u8>) -> Result<()> + Sync,
    ) -> Result<()> {
        let (dims, mut start) = (part.whole(), [0.0]);
        self.attempt(|file| file.stream_position().map(|place| start = [place as f64]))?;
        self.settle()?;
        self.ranks.sum(&mut start);
        let (start, file, path) = (start[0] as u64, self.file.get_ref(), &self.path);
        let write = |(checksum, bytes, own): &mut (Box<dyn Checksum>, Vec<u8>, Vec<bool>),
                     run: std::ops::Range<usize>| {
            bytes.clear();
            own.clear();
            for group in run.clone() {
                let places = order.places(dims, group);
                encode(places, bytes)?;
                checksum.add(group, &bytes[bytes.len() - size..]);
                own.extend(places.map(|(site, _)| part.holds(site)));
            }
            let (mut offset, mut rest) = (start + run.start as u64 * size as u64, &bytes[..]);
            for quarters in own.chunk_by(|a, b| a == b) {
                let piece;
                (piece, rest) = rest.split_at(quarters.len() * size / 4);
                if quarters[0] {
                    write_at(file, offset, piece).map_err(|cause| unwritable(path, cause))?;
                }
                offset += piece.len() as u64;
            }
            Ok(())
        };
        let blank = || (checksum.blank(), Vec::new(), Vec::new());
        let shares = order.for_runs(engine.team(), part, BUFFER / size, blank, write);
        self.ranks.agree(shares)?.iter_mut().for_each(|(share, ..)| checksum.join(&mut **share));
        checksum.join_ranks(&self.ranks);
        self.seek(start + dims.iter().product::<usize>() as u64 * size as u64)
    }

    /// Appends a fermion field.
    pub(in crate::io) fn put_field(
        &mut self,
        Field { engine, part, values }: Field,
        encoding: Encoding,
        checksum: &mut dyn Checksum,
    ) -> Result<()> {
        let (components, order) = (values.len() / part.volume(), &Order::standard());
        let sites = Sites { engine, part, order, size: 2 * components * encoding.size() };
        self.put_sites(sites, checksum, |[(site, _), ..], bytes| {
            let site = &values[components * part.number(site)..][..components];
            encoding.encode(bytemuck::cast_slice(site), bytes);
            Ok(())
        })
    }
}

/// The file with a hidden name beside `target`, or at an address that starts with a slash.
fn open(address: &str, target: &Path) -> io::Result<File> {
    match address.starts_with('/') {
        true => system::open_address(address).ok_or(io::ErrorKind::NotFound.into()),
        false => system::open_shared(&folder_of(target).join(address)),
    }
}
