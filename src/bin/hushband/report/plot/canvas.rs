//! A picture in memory that `plotters` can draw on, with a font of its own.
//!
//! The font support in `plotters` either needs system libraries, or is a feature that takes the
//! fonts away from every other user of `plotters` in the same build.

use std::collections::HashMap;
use std::convert::Infallible;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};
use anyhow::Result;
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendTextStyle, DrawingBackend, DrawingErrorKind,
};

pub type Rgb = [u8; 3];
type Drawn<T = ()> = Result<T, DrawingErrorKind<Infallible>>;

pub struct Canvas {
    size: (u32, u32),
    pixels: Vec<Rgb>,
    font: FontRef<'static>,
}

impl Canvas {
    pub fn white(size: (u32, u32)) -> Result<Self> {
        Ok(Self {
            size,
            pixels: vec![[u8::MAX; 3]; (size.0 * size.1) as usize],
            font: FontRef::try_from_slice(dejavu::sans::regular())?,
        })
    }

    /// Each pixel becomes the nearest of at most 256 colours, which makes the file much smaller.
    pub fn png(&self, palette: &[Rgb]) -> Result<Vec<u8>> {
        let nearest = |pixel: Rgb| {
            let gap = |(first, second): (&u8, u8)| u32::from(first.abs_diff(second)).pow(2);
            let distance = |&index: &usize| palette[index].iter().zip(pixel).map(gap).sum::<u32>();
            (0..palette.len()).min_by_key(distance).unwrap_or(0) as u8
        };
        let mut known = HashMap::new();
        let indices: Vec<u8> = (self.pixels.iter())
            .map(|&pixel| *known.entry(pixel).or_insert_with(|| nearest(pixel)))
            .collect();

        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size.0, self.size.1);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette.as_flattened());
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&indices)?;
        writer.finish()?;
        Ok(bytes)
    }

    fn blend(&mut self, (x, y): BackendCoord, BackendColor { alpha, rgb }: BackendColor) {
        let (width, height) = (self.size.0 as i32, self.size.1 as i32);
        if (0..width).contains(&x) && (0..height).contains(&y) {
            let pixel = &mut self.pixels[(y * width + x) as usize];
            for (old, new) in pixel.iter_mut().zip(Rgb::from(rgb)) {
                *old = (f64::from(*old) * (1.0 - alpha) + f64::from(new) * alpha).round() as u8;
            }
        }
    }

    /// The glyphs of a line whose top left corner is at the origin, and its width and height.
    fn lay_out(&self, text: &str, size: f64) -> (Vec<Glyph>, (i32, i32)) {
        let font = self.font.as_scaled(size as f32);
        let mut width = 0.0;
        let place = |letter| {
            let mut glyph = font.scaled_glyph(letter);
            glyph.position = point(width, font.ascent().round());
            width += font.h_advance(glyph.id);
            glyph
        };
        let glyphs = text.chars().map(place).collect();
        (glyphs, (width as i32, font.height() as i32))
    }
}

impl DrawingBackend for &mut Canvas {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, at: BackendCoord, colour: BackendColor) -> Drawn {
        self.blend(at, colour);
        Ok(())
    }

    fn estimate_text_size<S: BackendTextStyle>(&self, text: &str, style: &S) -> Drawn<(u32, u32)> {
        let (_, (width, height)) = self.lay_out(text, style.size());
        Ok((width as u32, height as u32))
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Drawn {
        let (glyphs, (width, height)) = self.lay_out(text, style.size());
        let left = match style.anchor().h_pos {
            HPos::Left => 0,
            HPos::Center => -width / 2,
            HPos::Right => -width,
        };
        let top = match style.anchor().v_pos {
            VPos::Top => 0,
            VPos::Center => -height / 2,
            VPos::Bottom => -height,
        };
        let (colour, turn) = (style.color(), style.transform());
        for glyph in glyphs {
            let Some(outline) = self.font.outline_glyph(glyph) else {
                continue;
            };
            let corner = outline.px_bounds().min;
            let (left, top) = (left + corner.x as i32, top + corner.y as i32);
            outline.draw(|x, y, cover| {
                let (x, y) = turn.transform(left + x as i32, top + y as i32);
                let alpha = colour.alpha * f64::from(cover.min(1.0));
                self.blend((at.0 + x, at.1 + y), BackendColor { alpha, ..colour });
            });
        }
        Ok(())
    }
}
