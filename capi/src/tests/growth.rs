//! Programs and libraries of different releases work together.

use std::{env, fs, mem::offset_of, path::Path};

use super::*;

#[test]
fn the_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let path = root.join("include/hushband.h");
    let mut generated = Vec::new();
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap())
        .with_src(root.join("src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut generated);
    let generated = String::from_utf8(generated).unwrap();
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    let committed = fs::read_to_string(path).unwrap();
    assert!(
        committed.lines().eq(generated.lines()),
        "the header is stale: run this test with UPDATE_HEADER=1"
    );
}

#[test]
fn the_header_has_every_setting_under_its_key() {
    let header = include_str!("../../include/hushband.h");
    for &setting in hushband::unstable_settings::Setting::ALL {
        let (name, key) = (setting.name().to_uppercase(), setting as i32);
        let line = format!("#define HUSHBAND_SETTING_{name} {key}");
        assert!(header.lines().any(|it| it == line), "no {line}");
        assert!(![HUSHBAND_SETTING_BYPASS, HUSHBAND_SETTING_SAMPLE_RATE].contains(&key));
    }
}

#[test]
fn the_fields_of_the_stats_stay_where_they_are() {
    macro_rules! assert_offsets {
        ($($field:ident: $offset:literal),+) => {
            $(assert_eq!(offset_of!(Snapshot, $field), $offset, stringify!($field));)+
        };
    }
    assert_offsets!(
        status: 0, latency_samples: 4, hop_samples: 8, far_end_active: 12, near_end_active: 16,
        has_erl: 20, erl_db: 24, erle_db: 28, has_delay: 32, delay_ms: 36, drift_ppm: 40,
        queued_ms: 44, overflows: 48, underruns: 56, near_end_probability: 64, reserved: 68,
        gain_db: 72
    );
}

#[test]
fn stats_fill_exactly_the_size_given() {
    let aec = Aec::new(&[]);
    let stats = aec.stats();
    for size in [64, 72, size_of::<Snapshot>() + 16] {
        let mut memory = [u64::MAX; 64];
        ok(unsafe { hushband_get_stats(aec.0, memory.as_mut_ptr().cast(), size) });
        let mut expected = bytemuck::bytes_of(&stats).to_vec();
        expected.resize(size, 0);
        expected.resize(size_of_val(&memory), u8::MAX);
        assert_eq!(bytemuck::bytes_of(&memory), expected);
    }
    let code = unsafe { hushband_get_stats(aec.0, &mut Snapshot::zeroed(), size_of::<usize>()) };
    refused(code, HUSHBAND_ERROR_ARGUMENT, "sizeof(hushband_stats)");
}

#[test]
fn an_unknown_setting_has_a_code_of_its_own() {
    for key in [0, -1, 1_000] {
        let cause = format!("key {key}");
        let code = Aec::try_new(&[(key, 1)]).err().unwrap();
        refused(code, HUSHBAND_ERROR_UNKNOWN_SETTING, &cause);
        let code = unsafe { hushband_set(Aec::new(&[]).0, key, 1) };
        refused(code, HUSHBAND_ERROR_UNKNOWN_SETTING, &cause);
    }
}
