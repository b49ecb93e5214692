//! One page that shows what a job did.

mod canvas;
mod columns;
mod panel;
mod style;
mod trace;

use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use plotters::prelude::{Color, IntoDrawingArea, Rectangle};
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::args::{Files, is_standard_stream};
use crate::report::Summary;
use canvas::Canvas;
use panel::{Area, Drawn, LEFT_PX, Panel, RIGHT_PX, TITLE_PX, WIDTH_PX};
use style::{BLUE, FAINT_INK, INK, ORANGE, shade, text};
pub use trace::Trace;
use trace::{BANDS, Moment, Spectrogram};

const HEADING_PX: u32 = 62;
const WARNING_PX: u32 = 20;
/// With their titles and axes: the spectrograms of microphone and output, all that is drawn of the
/// far end and its echo, and the gain.
const SPECTROGRAMS_PX: u32 = 428;
const ECHO_PX: u32 = 762;
const GAIN_PX: u32 = 162;

/// The spectrograms' dynamic range, from the loudest band to black. It shows a quiet room's noise.
const RANGE_DB: f32 = 80.0;
const NO_DELAY: &str = "no delay was found";

/// Refuses a name that promises another kind of picture than PNG.
pub fn check_name(path: &Path) -> Result<()> {
    const OTHERS: &str = "avif bmp eps gif html jpeg jpg pdf ps svg tif tiff webp";
    let extension = path.extension().unwrap_or_default();
    ensure!(
        !(OTHERS.split(' ')).any(|other| extension.eq_ignore_ascii_case(other)),
        "{}: .{} cannot be written; name a .png file",
        path.display(),
        extension.display()
    );
    Ok(())
}

pub fn png(trace: &Trace, files: &Files, summary: &Summary) -> Result<Vec<u8>> {
    let heading_px = HEADING_PX + WARNING_PX * summary.warnings.len() as u32;
    let (has_echo, has_gain) = (summary.cancels_echo, summary.gain_db.is_some());
    // Without the echo's panels, the gain's has the talker and the unit of time.
    let shows_gain = has_gain || !has_echo;
    let panels_px =
        SPECTROGRAMS_PX + ECHO_PX * u32::from(has_echo) + GAIN_PX * u32::from(shows_gain);
    let mut canvas = Canvas::white((LEFT_PX + WIDTH_PX + RIGHT_PX, heading_px + panels_px))?;
    {
        let (top, rest) = (&mut canvas)
            .into_drawing_area()
            .split_vertically(heading_px);
        heading(&top, files, summary)?;
        let (unit_s, time_unit) = match summary.audio_seconds {
            ..600.0 => (1.0, "time (s)"),
            _ => (60.0, "time (min)"),
        };
        let mut page = Page {
            rest,
            trace,
            has_echo,
            times: 0.0..summary.audio_seconds / unit_s,
            moments: across().map(|share| trace.moment_at(share)).collect(),
        };
        page.spectrograms()?;
        if shows_gain {
            page.gain(has_gain, time_unit)?;
        }
        if has_echo {
            page.erle()?;
            page.delay(time_unit)?;
            page.echo_path()?;
        }
    }
    canvas.png(&style::palette())
}

fn heading(area: &Area<'_>, files: &Files, summary: &Summary) -> Result<()> {
    let name = |path: &Path| match path.file_name() {
        Some(name) if !is_standard_stream(path) => name.display().to_string(),
        _ => "standard input".to_owned(),
    };
    let title = match files.far.as_deref().filter(|_| summary.cancels_echo) {
        Some(far) => format!("{} without the echo of {}", name(&files.mic), name(far)),
        None => format!("{}, before and after", name(&files.mic)),
    };
    let figures: Vec<String> = (summary.figures().iter())
        .map(|(label, figure)| format!("{label} {figure}"))
        .collect();
    let left = LEFT_PX as i32;
    area.draw_text(&title, &text(22, INK), (left, 12))?;
    area.draw_text(&figures.join("  ·  "), &text(15, FAINT_INK), (left, 41))?;
    for (warning, top) in (summary.warnings.iter()).zip((HEADING_PX..).step_by(WARNING_PX as usize))
    {
        area.draw_text(&warning.to_string(), &text(15, ORANGE), (left, top as i32))?;
    }
    Ok(())
}

/// How far through the recording each column of pixels is.
fn across() -> impl Iterator<Item = f64> {
    (0..WIDTH_PX).map(|column| (f64::from(column) + 0.5) / f64::from(WIDTH_PX))
}

/// A range that holds `values` and `also`, with `margin` to spare.
fn holding(values: &[Option<f32>], also: &[f32], margin: f32) -> Range<f64> {
    let all = values.iter().flatten().chain(also).copied();
    let low = all.clone().reduce(f32::min).unwrap_or(margin);
    let high = all.reduce(f32::max).unwrap_or(margin);
    f64::from(low - margin)..f64::from(high + margin)
}

struct Page<'a, 't> {
    /// What is left below the panels drawn so far.
    rest: Area<'a>,
    trace: &'t Trace,
    /// Whether echo was cancelled. Otherwise nothing is known of the far end.
    has_echo: bool,
    times: Range<f64>,
    moments: Vec<Option<Moment>>,
}

impl Page<'_, '_> {
    fn spectrograms(&mut self) -> Result<()> {
        let Trace { far, mic, out, .. } = self.trace;
        let all = [("Far end", far), ("Microphone", mic), ("Output", out)];
        let shown = all.into_iter().skip((!self.has_echo).into());
        let (titles, powers): (Vec<_>, Vec<_>) = shown
            .map(|(title, Spectrogram { powers, .. })| {
                (
                    title,
                    Vec::from_iter(across().map_while(|share| powers.means_at(share))),
                )
            })
            .unzip();
        let loudest = (powers.iter().flatten().flatten()).fold(1e-6, |most, &it| it.max(most));
        let top_db = 10.0 * loudest.log10().round();
        for (title, columns) in titles.into_iter().zip(powers) {
            let panel = Panel {
                title,
                height_px: BANDS as u32,
                x_range: self.times.clone(),
                x_unit: "",
                y_range: 0.0..f64::from(self.trace.rate_hz) / 2e3,
                y_unit: "kHz",
            }
            .draw(&mut self.rest)?;
            let pixels = panel.axes.strip_coord_spec();
            for (x, column) in (0..).zip(columns) {
                for (y, power) in (0..).zip(column.iter().rev()) {
                    let level = 1.0 + (10.0 * power.log10() - top_db) / RANGE_DB;
                    pixels.draw_pixel((x, y), &shade(level))?;
                }
            }
            colour_scale(&panel.whole, top_db)?;
        }
        Ok(())
    }

    fn curve(&self, figure: fn(&Moment) -> Option<f32>) -> Vec<Option<f32>> {
        (self.moments.iter())
            .map(|moment| moment.as_ref().and_then(figure))
            .collect()
    }

    fn gain(&mut self, is_on: bool, time_unit: &str) -> Result<()> {
        let gain_db = self.curve(|moment| Some(moment.gain_db));
        let panel = Panel {
            title: "Gain added by gain control",
            height_px: 90,
            x_range: self.times.clone(),
            x_unit: time_unit,
            y_range: holding(&gain_db, &[-5.0, 5.0], 10.0),
            y_unit: "dB",
        }
        .draw(&mut self.rest)?;
        self.talkers(&panel)?;
        match is_on {
            true => panel.curve(&gain_db, INK),
            false => panel.explain("gain control is off"),
        }
    }

    fn erle(&mut self) -> Result<()> {
        let erle_db = self.curve(|moment| moment.erle_db);
        let panel = Panel {
            title: "Echo removed (ERLE), while the far end alone is heard",
            height_px: 130,
            x_range: self.times.clone(),
            x_unit: "",
            y_range: holding(&erle_db, &[-2.0, 20.0], 8.0),
            y_unit: "dB",
        }
        .draw(&mut self.rest)?;
        self.talkers(&panel)?;
        if erle_db.iter().all(Option::is_none) {
            panel.explain("the far end was never heard alone")?;
        }
        panel.curve(&erle_db, INK)
    }

    /// A strip along the top of the panel for each side, marked where it is heard.
    fn talkers(&self, panel: &Drawn<'_>) -> Result<()> {
        const STRIP_PX: i32 = 6;
        type IsHeard = fn(&Moment) -> bool;
        let sides: [(_, _, IsHeard); 2] = [
            ("far end plays", BLUE, |moment| moment.is_far_active),
            ("local talker", ORANGE, |moment| moment.is_near_active),
        ];
        let pixels = panel.axes.strip_coord_spec();
        let bottom = pixels.dim_in_pixel().1 as i32 - 1;
        for (index, (name, colour, is_heard)) in (0..).zip(sides).skip((!self.has_echo).into()) {
            let top = bottom - (2 - index) * (STRIP_PX + 1);
            for (x, moment) in (0..).zip(&self.moments) {
                if moment.as_ref().is_some_and(is_heard) {
                    let corners = [(x, top), (x + 1, top + STRIP_PX - 1)];
                    pixels.draw(&Rectangle::new(corners, colour.filled()))?;
                }
            }
            let right = (LEFT_PX + WIDTH_PX) as i32 - 110 * (1 - index);
            let style = text(14, colour).pos(Pos::new(HPos::Right, VPos::Top));
            (panel.whole).draw_text(&format!("▬ {name}"), &style, (right, 11))?;
        }
        Ok(())
    }

    fn delay(&mut self, time_unit: &str) -> Result<()> {
        let delay_ms = self.curve(|moment| moment.delay_ms);
        let panel = Panel {
            title: "Delay from the far end to its echo",
            height_px: 90,
            x_range: self.times.clone(),
            x_unit: time_unit,
            y_range: holding(&delay_ms, &[], 12.0),
            y_unit: "ms",
        }
        .draw(&mut self.rest)?;
        if delay_ms.iter().all(Option::is_none) {
            panel.explain(NO_DELAY)?;
        }
        panel.curve(&delay_ms, INK)
    }

    fn echo_path(&mut self) -> Result<()> {
        /// How much is shown before the peak, which is about where the filters start.
        const LEAD_MS: f32 = 30.0;
        let Trace {
            path,
            rate_hz,
            tail_ms,
            ..
        } = self.trace;
        let frames_per_ms = f64::from(*rate_hz) / 1e3;
        let response = path.as_ref().map_or(&[][..], |path| &path.response);
        let start_ms = path
            .as_ref()
            .map_or(0.0, |path| f64::from((path.delay_ms - LEAD_MS).max(0.0)));
        let peak = response.iter().fold(1e-4, |most, tap| tap.abs().max(most));
        let reach = if path.is_some() {
            1.15 * f64::from(peak)
        } else {
            1.0
        };
        let panel = Panel {
            title: "Echo path, as last learned",
            height_px: 130,
            x_range: start_ms..start_ms + f64::from(*tail_ms),
            x_unit: "delay (ms)",
            y_range: -reach..reach,
            y_unit: "gain",
        }
        .draw(&mut self.rest)?;
        if path.is_none() {
            return panel.explain(NO_DELAY);
        }
        let first = (start_ms * frames_per_ms).ceil() as usize;
        let taps = response.iter().enumerate().skip(first);
        let shown = taps.take((f64::from(*tail_ms) * frames_per_ms) as usize);
        let points = shown.map(|(at, &tap)| (at as f64 / frames_per_ms, f64::from(tap)));
        let line = plotters::element::PathElement::new(Vec::from_iter(points), BLUE);
        Ok(panel.axes.draw(&line)?)
    }
}

fn colour_scale(panel: &Area<'_>, top_db: f32) -> Result<()> {
    const BAR_PX: i32 = 10;
    const LABELS: i32 = 4;
    let (left, top, height) = (
        (LEFT_PX + WIDTH_PX) as i32 + 10,
        TITLE_PX as i32,
        BANDS as i32,
    );
    for row in 0..height {
        let colour = shade(1.0 - (row as f32 + 0.5) / height as f32);
        (0..BAR_PX).try_for_each(|x| panel.draw_pixel((left + x, top + row), &colour))?;
    }
    let style = text(13, FAINT_INK).pos(Pos::new(HPos::Left, VPos::Center));
    for label in 0..=LABELS {
        let level_db = top_db - RANGE_DB * label as f32 / LABELS as f32 + 0.0;
        let at = (left + BAR_PX + 5, top + height * label / LABELS);
        panel.draw_text(&format!("{level_db} dB"), &style, at)?;
    }
    Ok(())
}
