//! A titled pair of axes.

use std::ops::Range;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::Canvas;
use super::style::{FAINT_INK, GRID, INK, text};

pub const LEFT_PX: u32 = 72;
pub const WIDTH_PX: u32 = 1024;
pub const RIGHT_PX: u32 = 84;
pub const TITLE_PX: u32 = 30;
/// Under the axes: the numbers, and their unit where there is one.
const NUMBERS_PX: u32 = 24;
const UNIT_PX: u32 = 18;

pub type Area<'a> = DrawingArea<&'a mut Canvas, Shift>;
type Axes<'a> = DrawingArea<&'a mut Canvas, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub struct Panel<'t> {
    pub title: &'t str,
    pub height_px: u32,
    pub x_range: Range<f64>,
    /// Empty where the panel below gives it.
    pub x_unit: &'t str,
    pub y_range: Range<f64>,
    pub y_unit: &'t str,
}

/// A panel that has been drawn, and waits for its content.
pub struct Drawn<'a> {
    pub whole: Area<'a>,
    pub axes: Axes<'a>,
}

impl Panel<'_> {
    /// Takes its room from the top of `rest`.
    pub fn draw<'a>(self, rest: &mut Area<'a>) -> Result<Drawn<'a>> {
        let below_px = NUMBERS_PX + if self.x_unit.is_empty() { 0 } else { UNIT_PX };
        let whole;
        (whole, *rest) = rest.split_vertically(TITLE_PX + self.height_px + below_px);
        whole.draw_text(self.title, &text(16, INK), (LEFT_PX as i32, 9))?;
        let mut chart = ChartBuilder::on(&whole)
            .margin_top(TITLE_PX)
            .margin_right(RIGHT_PX)
            .x_label_area_size(below_px)
            .y_label_area_size(LEFT_PX)
            .build_cartesian_2d(self.x_range, self.y_range)?;
        let number = |value: &f64| ((value * 1e6).round() / 1e6 + 0.0).to_string();
        chart
            .configure_mesh()
            .x_labels(20)
            .y_labels(6)
            .x_label_formatter(&number)
            .y_label_formatter(&number)
            .x_desc(self.x_unit)
            .y_desc(self.y_unit)
            .label_style(text(14, FAINT_INK))
            .axis_style(FAINT_INK)
            .max_light_lines(0)
            .light_line_style(TRANSPARENT)
            .bold_line_style(GRID)
            .draw()?;
        let axes = chart.plotting_area().clone();
        drop(chart);
        Ok(Drawn { whole, axes })
    }
}

impl Drawn<'_> {
    /// Draws one value for each column of pixels, with gaps where there is none.
    pub fn curve(&self, values: &[Option<f32>], colour: RGBColor) -> Result<()> {
        let (x_range, y_range) = (self.axes.get_x_range(), self.axes.get_y_range());
        let pixel = |(column, value): (usize, &Option<f32>)| {
            let value = f64::from((*value)?).clamp(y_range.start, y_range.end);
            let (_, y) = self.axes.map_coordinate(&(x_range.start, value));
            Some((column as i32, y - self.axes.get_base_pixel().1))
        };
        let pixels: Vec<_> = values.iter().enumerate().map(pixel).collect();
        let area = self.axes.strip_coord_spec();
        for pair in pixels.windows(2) {
            if let [Some((x, from)), Some((_, to))] = *pair {
                let corners = [(x, from.min(to) - 1), (x + 1, from.max(to))];
                area.draw(&Rectangle::new(corners, colour.filled()))?;
            }
        }
        Ok(())
    }

    /// Says why the panel is empty.
    pub fn explain(&self, reason: &str) -> Result<()> {
        let (width, height) = self.axes.dim_in_pixel();
        let style = text(16, FAINT_INK).pos(Pos::new(HPos::Center, VPos::Center));
        let middle = (width as i32 / 2, height as i32 / 2);
        Ok((self.axes.strip_coord_spec()).draw_text(reason, &style, middle)?)
    }
}
