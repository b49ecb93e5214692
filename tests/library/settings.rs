//! Settings can be read back.

use hushband::{Algorithm, Canceller, Config, Suppression};

/// A new `Config` from nothing but the getters.
fn copy_of(config: &Config) -> Config {
    let copy = Config::new(config.get_sample_rate())
        .algorithm(config.get_algorithm())
        .suppression(config.get_suppression())
        .tail_ms(config.get_tail_ms())
        .max_delay_ms(config.get_max_delay_ms())
        .mic_delay_ms(config.get_mic_delay_ms())
        .mic_channels(config.get_mic_channels())
        .far_channels(config.get_far_channels())
        .bands(config.get_bands())
        .decimation(config.get_decimation())
        .low_latency(config.get_low_latency())
        .whole_hops(config.get_whole_hops())
        .render_rate(config.get_render_rate())
        .render_queue_ms(config.get_render_queue_ms());
    (config.get_delay_hint_ms().into_iter()).fold(copy, Config::delay_hint_ms)
}

#[test]
fn every_setting_comes_back_from_a_canceller_and_from_its_capture_half() {
    let config = Config::new(32_000)
        .algorithm(Algorithm::Npvss)
        .suppression(Suppression::Gentle)
        .tail_ms(100)
        .max_delay_ms(300)
        .delay_hint_ms(70)
        .mic_delay_ms(40)
        .mic_channels(2)
        .far_channels(3)
        .bands(48)
        .decimation(28)
        .low_latency(true)
        .render_rate(44_100)
        .render_queue_ms(900);
    let canceller = Canceller::new(config.clone()).unwrap();
    assert_eq!(copy_of(canceller.config()), config);
    assert_eq!(copy_of(canceller.split().1.config()), config);
}

#[test]
fn defaults_come_back_as_the_canceller_uses_them() {
    for (rate, bands) in [(8_000, 32), (16_000, 64), (44_100, 176), (48_000, 192)] {
        for low_latency in [false, true] {
            let config = Config::new(rate).low_latency(low_latency);
            let canceller = Canceller::new(config.clone()).unwrap();
            assert_eq!(config.get_bands(), bands);
            assert_eq!(config.get_decimation(), canceller.hop_samples());
            assert_eq!(config.get_render_rate(), rate);
            assert_eq!(config.get_delay_hint_ms(), None);
        }
    }
}
