//! What a rank sends and receives for each hop.
//!
//! The stencil sees the links that leave the rank as zero. Each such link gives one term in each
//! direction instead. Both ranks list the links of a face in the standard order of sites.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::stencil::{Arrival, Depart, Hop, Place, Projector, Visit};
use super::store::Store;
use crate::error::Result;
use crate::field::Link;
use crate::lattice::{Cells, Geometry, Reach, Site};
use crate::ranks::{Exchange, Message, Ranks};
use crate::simd::{Float, MAX_WIDTH, Real};
use crate::solver::Space;
use crate::team::{Shared, Team};

/// The terms of one job: whole registers on every back end.
const BATCH: usize = 16 * MAX_WIDTH;

/// The tags of one column: one for each hop and parity.
const TAGS: usize = 16;

/// Terms for the same hop of a neighbour.
struct Batch {
    hop: usize,
    /// Its start is a multiple of every width.
    terms: Range<usize>,
}

/// The traffic of a hop onto one parity, or onto all sites.
#[derive(Default)]
struct Traffic {
    batches: Vec<Batch>,
    sends: Vec<Message>,
    receives: Vec<Message>,
}

/// On one rank it is empty.
#[derive(Default)]
pub(super) struct Halo {
    /// Onto the even sites, the odd ones, and all.
    traffic: [Traffic; 3],
    /// The site that each term in the outbox is made from.
    places: Vec<Place>,
    /// For each of those terms, the number of its matrix in `links`.
    sources: Vec<usize>,
    /// For each hop of a neighbour in turn, the matrices of its terms.
    pub links: Vec<Link>,
    /// The same in registers, in the order of the terms.
    matrices: Store,
    /// For each parity and cell.
    arrivals: [Vec<Vec<Arrival>>; 2],
    term_bytes: usize,
    /// The terms that one column receives.
    received: usize,
    /// Each holds one column after another.
    outbox: Store,
    inbox: Store,
    /// The sends and the receives of the exchange in hand.
    messages: [Vec<Message>; 2],
}

/// The sites at one end of the links that cross in the direction of `hop`, as the rank that they
/// lead from sees them: its last layers for a forward hop, and its first for a backward one.
fn face(
    geometry: &Geometry,
    reach: Reach,
    hop: usize,
) -> impl Iterator<Item = (Reach, Site)> + use<> {
    let (part, mu) = (geometry.part(), hop / 2);
    reach.and_less().flat_map(move |reach| {
        let first = if hop.is_multiple_of(2) { part.extents()[mu] - reach.steps() } else { 0 };
        part.layers(mu, first..first + reach.steps()).map(move |site| (reach, site))
    })
}

fn hops(geometry: &Geometry) -> impl Iterator<Item = usize> + use<> {
    geometry.part().splits().flat_map(|mu| [2 * mu, 2 * mu + 1])
}

impl Halo {
    /// The lists and buffers, for terms of `rows` colour vectors.
    pub fn new(
        team: &Team,
        geometry: &Geometry,
        cells: &Cells,
        rows: usize,
        float: Float,
    ) -> Result<Self> {
        let mut halo = Self { term_bytes: 6 * rows * float.bytes(), ..Self::default() };
        if geometry.part().is_whole() {
            return Ok(halo);
        }
        let mut received = 0;
        for parity in 0..geometry.parities() {
            halo.arrivals[parity] = vec![Vec::new(); cells.count()];
            let mut first_link = 0;
            for hop in hops(geometry) {
                first_link +=
                    halo.list_departures(geometry, cells.reach(), parity, hop, first_link);
                received += halo.list_arrivals(geometry, cells, parity, hop, received);
            }
        }
        let sent = halo.places.len();
        halo.matrices.resize(team, sent * 18 * float.bytes(), 1, "the halo's links")?;
        halo.received = received;
        Ok(halo)
    }

    /// The bytes of one column in the outbox and in the inbox.
    fn column_bytes(&self) -> [usize; 2] {
        [self.places.len(), self.received].map(|terms| terms * self.term_bytes)
    }

    pub fn reserve(&mut self, team: &Team, columns: usize) -> Result<()> {
        let [sent, received] = self.column_bytes();
        for list in &mut self.messages {
            list.reserve(columns * self.traffic[2].sends.len());
        }
        self.outbox.resize(team, columns * sent, 1, "the halo")?;
        self.inbox.resize(team, columns * received, 1, "the halo")
    }

    fn message(&self, peer: usize, hop: usize, parity: usize, terms: Range<usize>) -> Message {
        let bytes = terms.start * self.term_bytes..terms.end * self.term_bytes;
        Message { peer, tag: 2 * hop + parity, bytes }
    }

    /// Lists what a neighbour's `hop` onto its sites of one parity needs of this rank. Returns the
    /// number of that hop's links, of either parity.
    fn list_departures(
        &mut self,
        geometry: &Geometry,
        reach: Reach,
        parity: usize,
        hop: usize,
        first_link: usize,
    ) -> usize {
        let (first, mut links) = (self.places.len(), 0);
        for (_, site) in face(geometry, reach, hop ^ 1) {
            let place = place_of(geometry, site);
            if geometry
                .tiles_of((parity + 1) % geometry.parities())
                .contains(&(place.tile as usize))
            {
                self.places.push(place);
                self.sources.push(first_link + links);
            }
            links += 1;
        }
        let end = self.places.len();
        let message = self.message(geometry.part().neighbour(hop ^ 1), hop, parity, first..end);
        for traffic in [parity, 2] {
            let batch = |start: usize| Batch { hop, terms: start..end.min(start + BATCH) };
            self.traffic[traffic].batches.extend((first..end).step_by(BATCH).map(batch));
            self.traffic[traffic].sends.push(message.clone());
        }
        self.places.resize(end.next_multiple_of(MAX_WIDTH), Place { tile: 0, lane: 0 });
        self.sources.resize(self.places.len(), 0);
        links
    }

    /// Lists the terms of this rank's own `hop` onto one parity, and returns their number.
    fn list_arrivals(
        &mut self,
        geometry: &Geometry,
        cells: &Cells,
        parity: usize,
        hop: usize,
        first: usize,
    ) -> usize {
        let (tiles, mut term) = (geometry.tiles_of(parity), first);
        let places = face(geometry, cells.reach(), hop).map(|(_, site)| place_of(geometry, site));
        for place in places.filter(|place| tiles.contains(&(place.tile as usize))) {
            let cell = (place.tile as usize - tiles.start) / cells.length();
            self.arrivals[parity][cell].push(Arrival { place, hop: hop as u8, term: term as u32 });
            term += 1;
        }
        let message = self.message(geometry.part().neighbour(hop), hop, parity, first..term);
        [parity, 2]
            .into_iter()
            .for_each(|traffic| self.traffic[traffic].receives.push(message.clone()));
        term - first
    }

    /// Takes the links that leave this rank from `link`, and those that enter it from the neighbours.
    pub fn fetch_links(
        &mut self,
        ranks: &Ranks,
        geometry: &Geometry,
        reach: Reach,
        link: impl Fn(Reach, Site, usize) -> Link,
    ) {
        let part = geometry.part();
        self.links.clear();
        for mu in part.splits() {
            let own: Vec<Link> =
                face(geometry, reach, 2 * mu).map(|(reach, site)| link(reach, site, mu)).collect();
            let first = self.links.len();
            self.links.extend(&own);
            let (ahead, behind) = (part.neighbour(2 * mu), part.neighbour(2 * mu + 1));
            ranks.pass(cast_slice(&own), ahead, cast_slice_mut(&mut self.links[first..]), behind);
            let adjoint = |u: &Link| [0, 1, 2].map(|i| [0, 1, 2].map(|j| u[j][i].conj()));
            self.links.extend(own.iter().map(adjoint));
        }
    }

    /// Puts the links into registers of `width` numbers.
    pub fn tile_links<T: Real>(&mut self, width: usize) {
        let matrices: &mut [T] = cast_slice_mut(self.matrices.bytes_mut());
        for (term, &source) in self.sources.iter().enumerate() {
            let first = term / width * 18 * width + term % width;
            for (k, &value) in cast_slice(&self.links[source]).iter().enumerate() {
                matrices[first + k * width] = T::narrow(value);
            }
        }
    }

    /// Makes the terms that the neighbours need for this hop.
    pub fn depart(
        &mut self,
        team: &Team,
        space: Space,
        column: usize,
        hop: &Hop,
        projector: fn(usize, bool) -> Projector,
    ) {
        let Some(input) = hop.input else { return };
        let first = column * self.column_bytes()[0];
        // SAFETY: each batch has terms of its own.
        let outbox = unsafe { Shared::new(&mut self.outbox.bytes_mut()[first..]) };
        let batches = &self.traffic[hop.parity.unwrap_or(2)].batches;
        team.split(batches.len(), &|run| {
            for Batch { hop: direction, terms } in &batches[run] {
                space.run(Depart {
                    projector: projector(*direction, hop.dagger),
                    input,
                    places: &self.places[terms.clone()],
                    matrices: &self.matrices.bytes()[terms.start * 18 * space.float.bytes()..],
                    terms: outbox.slice(terms.start * self.term_bytes..terms.end * self.term_bytes),
                });
            }
        });
    }

    /// Trades the terms that have departed for those of the neighbours.
    pub fn exchange(
        &mut self,
        ranks: &Ranks,
        parity: Option<usize>,
        columns: usize,
        meanwhile: &mut dyn FnMut(),
    ) {
        let (Traffic { sends, receives, .. }, strides) =
            (&self.traffic[parity.unwrap_or(2)], self.column_bytes());
        for ((all, one), stride) in self.messages.iter_mut().zip([sends, receives]).zip(strides) {
            all.clear();
            for column in 0..columns {
                all.extend(one.iter().map(|&Message { peer, tag, ref bytes }| Message {
                    peer,
                    tag: tag + TAGS * column,
                    bytes: bytes.start + column * stride..bytes.end + column * stride,
                }));
            }
        }
        let ([sends, receives], outbox, inbox) =
            (&self.messages, self.outbox.bytes(), self.inbox.bytes_mut());
        ranks.exchange(Exchange { sends, outbox, receives, inbox }, meanwhile);
    }

    /// The terms of the last exchange that belong to a visit, and its column's inbox.
    pub fn arrivals(&self, Visit { cell, parity, column, .. }: Visit) -> (&[Arrival], &[u8]) {
        let inbox = &self.inbox.bytes()[column * self.column_bytes()[1]..];
        (self.arrivals[parity].get(cell).map_or(&[], Vec::as_slice), inbox)
    }
}

fn place_of(geometry: &Geometry, site: Site) -> Place {
    let (tile, lane) = geometry.locate(geometry.part().stored_site(site));
    Place { tile: tile as u32, lane: lane as u8 }
}
