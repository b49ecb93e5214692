//! Planar buffers, the linear output and whole recordings agree with the Rust interface, to the bit.

use hushband::{Canceller, Config};

use super::*;

/// More than two pieces, and not whole hops.
const FRAMES: usize = 20_011;
const STEREO: [(i32, i32); 2] = [
    (HUSHBAND_SETTING_MIC_CHANNELS, 2),
    (HUSHBAND_SETTING_FAR_CHANNELS, 2),
];

fn rust() -> Canceller {
    Canceller::new(Config::new(RATE).mic_channels(2).far_channels(2)).unwrap()
}

fn planes<T: Copy>(samples: &[T]) -> [Vec<T>; 2] {
    [0, 1].map(|channel| samples[channel..].iter().step_by(2).copied().collect())
}

fn starts<T>(planes: &mut [Vec<T>; 2]) -> [*mut T; 2] {
    planes.each_mut().map(|plane| plane.as_mut_ptr())
}

/// Makes the same test of the functions for each type of sample.
macro_rules! agree {
    ($name:ident, $convert:expr, $planar:ident, $linear:ident, $recording:ident,
     $push:ident, $capture_planar:ident, $capture_linear:ident) => {
        #[test]
        fn $name() {
            let (mic, far) = call(FRAMES, 2, 2);
            let (mic, far) = ($convert(&mic), $convert(&far));
            let (mut expected, mut expected_linear) = (mic.clone(), mic.clone());
            let done = rust().process_with_linear(&mic, &far, &mut expected, &mut expected_linear);
            done.unwrap();
            let mut far_planes = planes(&far);
            let fars = starts(&mut far_planes);

            for is_split in [false, true] {
                let aec = Aec::new(&STEREO);
                let render = is_split.then(|| aec.split());
                let push = |render| ok(unsafe { $push(render, fars.as_ptr().cast(), FRAMES) });

                let mut audio = planes(&mic);
                let both = starts(&mut audio);
                let (input, out) = (both.as_ptr().cast(), both.as_ptr());
                ok(match render.map(push) {
                    Some(()) => unsafe { $capture_planar(aec.0, input, out, FRAMES) },
                    None => unsafe { $planar(aec.0, input, fars.as_ptr().cast(), out, FRAMES) },
                });
                assert!(audio == planes(&expected));

                ok(unsafe { hushband_reset(aec.0) });
                let (mut out, mut linear) = (mic.clone(), mic.clone());
                let (first, both) = (out.as_mut_ptr(), linear.as_mut_ptr());
                ok(match render.map(push) {
                    Some(()) => unsafe { $capture_linear(aec.0, both, first, both, FRAMES) },
                    None => unsafe { $linear(aec.0, both, far.as_ptr(), first, both, FRAMES) },
                });
                assert!(out == expected && linear == expected_linear);
                unsafe { hushband_render_destroy(render.unwrap_or(ptr::null_mut())) };
            }

            let (aec, mut audio) = (Aec::new(&STEREO), mic.clone());
            let both = audio.as_mut_ptr();
            ok(unsafe { $recording(aec.0, both, far.as_ptr(), both, FRAMES, 15_000) });
            assert!(audio == rust().process_recording(&mic, &far[..30_000]).unwrap());
        }
    };
}

agree!(
    floats_agree,
    <[f32]>::to_vec,
    hushband_process_planar_f32,
    hushband_process_with_linear_f32,
    hushband_process_recording_f32,
    hushband_render_push_planar_f32,
    hushband_capture_planar_f32,
    hushband_capture_with_linear_f32
);
agree!(
    integers_agree,
    to_i16,
    hushband_process_planar_i16,
    hushband_process_with_linear_i16,
    hushband_process_recording_i16,
    hushband_render_push_planar_i16,
    hushband_capture_planar_i16,
    hushband_capture_with_linear_i16
);

#[test]
fn bad_planes_and_overlapping_outputs_are_named_and_nothing_is_written() {
    let (aec, mut memory) = (Aec::new(&STEREO), [0.5_f32; 1_000]);
    let start = memory.as_mut_ptr();
    let at = |offset: usize| start.wrapping_add(offset);
    let (mic, far) = ([at(0), at(100)], [at(200), at(300)]);
    for (out, code, cause) in [
        (
            [at(400), ptr::null_mut()],
            HUSHBAND_ERROR_POINTER,
            "out[1] is null",
        ),
        (
            [at(400), at(499)],
            HUSHBAND_ERROR_ARGUMENT,
            "the channels of out overlap",
        ),
        (
            [at(400), at(1)],
            HUSHBAND_ERROR_ARGUMENT,
            "out overlaps mic",
        ),
        (
            [at(400), at(300)],
            HUSHBAND_ERROR_ARGUMENT,
            "out overlaps far_end",
        ),
    ] {
        let (mic, far) = (mic.as_ptr().cast(), far.as_ptr().cast());
        let result = unsafe { hushband_process_planar_f32(aec.0, mic, far, out.as_ptr(), 100) };
        refused(result, code, cause);
    }
    let code =
        unsafe { hushband_process_with_linear_f32(aec.0, at(0), at(200), at(0), at(0), 100) };
    refused(code, HUSHBAND_ERROR_ARGUMENT, "linear overlaps out");
    let none = ptr::null();
    let code = unsafe { hushband_process_planar_f32(aec.0, none, none, none.cast(), 1) };
    refused(code, HUSHBAND_ERROR_POINTER, "mic is null");
    ok(unsafe { hushband_process_planar_f32(aec.0, none, none, none.cast(), 0) });
    assert_eq!(memory, [0.5; 1_000]);
}
