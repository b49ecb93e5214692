//! The high-pass filter.

use crate::common::{Checks, Scene, Source};

#[test]
fn hum_and_rumble_go_and_a_deep_voice_stays_at_any_rate() {
    let checks = Checks::default();
    for rate in [8_000, 16_000, 48_000] {
        for hz in [20.0, 50.0, 60.0, 80.0, 100.0, 1_000.0] {
            let call = Scene {
                rate,
                seconds: 1.5,
                far: Source::Silence,
                noise: Source::Tones(hz, hz),
                noise_db: -30.0,
                ..Scene::default()
            }
            .call();
            let out = call.cancel(call.config().high_pass(true));
            let (gain_db, case) = (out.level_db(0.9..1.4) + 30.0, format!("{hz} Hz at {rate}"));
            if hz <= 60.0 {
                checks.at_most(case, gain_db, -25.0);
            } else {
                checks.near(case, gain_db, 0.0, 0.5);
            }
        }
    }
}
