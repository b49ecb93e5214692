//! Output files and streams, which never harm an input, each other or an earlier result.

mod destination;
mod place;
mod staged;
mod stream;

pub use destination::Destination;
pub use place::{Place, resolved};
pub use staged::remove_when_interrupted;
pub use stream::{duplicate, is_standard_output};
