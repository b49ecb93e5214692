//! The plot's colours and type.

use plotters::style::{Color, IntoFont, RGBColor, TextStyle};

use super::canvas::Rgb;

pub const INK: RGBColor = RGBColor(34, 34, 34);
pub const FAINT_INK: RGBColor = RGBColor(102, 102, 102);
pub const GRID: RGBColor = RGBColor(221, 221, 221);
/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const ORANGE: RGBColor = RGBColor(213, 94, 0);

/// The shades of a spectrogram: about 2 dB each, which is as fine as the eye tells them.
const SHADES: usize = 40;
/// The steps from each ink to white, for the edges of letters and lines.
const TINTS: u16 = 24;

pub fn text(size_px: u32, colour: RGBColor) -> TextStyle<'static> {
    ("sans-serif", size_px).into_font().color(&colour)
}

/// The colour of a level from 0 to 1.
pub fn shade(level: f32) -> RGBColor {
    let index = ((level * SHADES as f32) as usize).min(SHADES - 1);
    let colour = colorous::MAGMA.eval_rational(index, SHADES);
    RGBColor(colour.r, colour.g, colour.b)
}

/// Every colour of the page.
pub fn palette() -> Vec<Rgb> {
    let shades = (0..SHADES).map(|index| shade((index as f32 + 0.5) / SHADES as f32).rgb().into());
    let tints = [INK, BLUE, ORANGE].into_iter().flat_map(|ink| {
        (0..=TINTS).map(move |step| {
            Rgb::from(ink.rgb()).map(|part| part + (u16::from(!part) * step / TINTS) as u8)
        })
    });
    shades.chain(tints).collect()
}
