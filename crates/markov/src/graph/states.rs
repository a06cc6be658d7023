//! States packed into machine words.

use std::ops::Range;

/// Where each field of a state lies in its packed words. No field straddles two words.
#[derive(Clone, Debug)]
pub(crate) struct Packing {
    places: Vec<BitField>,
    /// The fields in each word.
    words: Vec<Range<usize>>,
}

#[derive(Clone, Debug)]
struct BitField {
    word: u32,
    shift: u32,
    mask: u32,
    bound: u32,
}

impl Packing {
    pub fn new(bounds: &[u32]) -> Self {
        let (mut places, mut words) = (Vec::new(), Vec::new());
        let (mut first, mut used) = (0, 0);
        for (field, &bound) in bounds.iter().enumerate() {
            let bits = (u32::BITS - bound.leading_zeros()).max(1);
            if used + bits > u64::BITS {
                words.push(first..field);
                (first, used) = (field, 0);
            }
            let mask = u32::MAX >> (u32::BITS - bits);
            places.push(BitField { word: words.len() as u32, shift: used, mask, bound });
            used += bits;
        }
        words.push(first..bounds.len());
        Self { places, words }
    }

    pub fn fields(&self) -> usize {
        self.places.len()
    }

    pub fn words(&self) -> usize {
        self.words.len()
    }

    /// How many fields have two values or fewer.
    pub fn flags(&self) -> usize {
        self.places.iter().filter(|place| place.mask <= 1).count()
    }

    /// For each word, a mask that leaves out the lowest `bits(field)` bits of each field.
    pub fn without_low_bits(&self, bits: impl Fn(usize) -> u32) -> Vec<u64> {
        let kept = |field: usize| {
            let (place, bits) = (&self.places[field], bits(field).min(u32::BITS));
            u64::from(place.mask) >> bits << bits << place.shift
        };
        self.words.iter().map(|fields| fields.clone().map(kept).sum()).collect()
    }

    /// Appends the packed state, and tells whether it was within its bounds.
    #[inline(always)]
    pub fn pack(&self, state: &[u32], packed: &mut Vec<u64>) -> bool {
        let mut fits = true;
        for fields in &self.words {
            let mut word = 0;
            for (&value, place) in state[fields.clone()].iter().zip(&self.places[fields.clone()]) {
                word |= u64::from(value) << place.shift;
                fits &= value <= place.bound;
            }
            packed.push(word);
        }
        fits
    }

    #[inline(always)]
    pub fn set(&self, packed: &mut [u64], field: usize, value: u32) {
        let BitField { word, shift, mask, .. } = self.places[field];
        let word = &mut packed[word as usize];
        *word = *word & !(u64::from(mask) << shift) | u64::from(value) << shift;
    }

    #[inline]
    pub fn unpack(&self, packed: impl Iterator<Item = u64>, state: &mut [u32]) {
        for (fields, word) in self.words.iter().zip(packed) {
            for (value, place) in state[fields.clone()].iter_mut().zip(&self.places[fields.clone()])
            {
                *value = (word >> place.shift) as u32 & place.mask;
            }
        }
    }
}

/// How soon a chain forgets the value of a field. Iteration lumps together the states that differ
/// in what is forgotten first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldRole {
    /// Within a few moves, as for the phase of a service.
    Phase,
    /// By a walk over its range, as for the length of a queue.
    Position,
    /// Only after many moves, as for whether a machine is down.
    Mode,
}

/// The states of an explored chain, in the order of their numbers.
#[derive(Debug)]
pub(crate) struct States {
    pub packing: Packing,
    /// Empty if all are positions.
    pub roles: Vec<FieldRole>,
    pub packed: Vec<u64>,
    /// How many of the first states together lead to all the others, if that is known.
    pub roots: Option<usize>,
    pub may_be_reducible: bool,
}

impl States {
    #[inline]
    pub fn read(&self, state: usize, fields: &mut [u32]) {
        let words = self.packing.words();
        self.packing.unpack(self.packed[state * words..][..words].iter().copied(), fields);
    }

    /// Some of the states, numbered anew for another graph.
    pub fn subset(&self, states: impl Iterator<Item = usize>) -> Self {
        let words = self.packing.words();
        let packed = states.flat_map(|state| &self.packed[state * words..][..words]).copied();
        let (packing, roles) = (self.packing.clone(), self.roles.clone());
        Self { packing, roles, packed: packed.collect(), roots: None, ..*self }
    }

    pub fn bytes(&self) -> usize {
        8 * self.packed.len()
    }
}
