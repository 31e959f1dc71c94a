//! Numbers of either precision, in memory that only ever grows.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::error::Result;
use crate::field::Buffer;
use crate::team::Team;

#[derive(Default)]
pub(super) struct Store {
    memory: Buffer<f64>,
    len: usize,
}

impl Store {
    /// `sections` and `what` are as for [`Buffer::zeros`].
    pub fn resize(&mut self, team: &Team, bytes: usize, sections: usize, what: &str) -> Result<()> {
        if size_of_val(&*self.memory) < bytes {
            self.memory = Buffer::zeros(team, bytes.div_ceil(8), sections, what)?;
        }
        self.len = bytes;
        Ok(())
    }

    pub fn bytes(&self) -> &[u8] {
        &cast_slice(&self.memory)[..self.len]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut cast_slice_mut(&mut self.memory)[..self.len]
    }
}
