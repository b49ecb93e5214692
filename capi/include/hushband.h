/* hushband removes loudspeaker echo from a microphone signal. The manual is docs/c.md.
 *
 * - A function that returns hushband_result gives HUSHBAND_OK or a negative HUSHBAND_ERROR_ code.
 *   A refused call leaves the handle and the audio as they were; hushband_last_error says why.
 * - Null and misaligned pointers are refused. Any other pointer must be a live handle, or memory
 *   of the stated length. A buffer of length 0 may be null. No buffer is kept after a call.
 * - A handle may move between threads, but only one thread may use it at a time.
 * - Only the functions that create, split, destroy, set a format or take a whole recording use the
 *   allocator. The rest never wait.
 * - Audio is interleaved unless a name says planar, and a frame is one sample of each channel.
 *   Full scale for float is 1.
 */

#ifndef HUSHBAND_H
#define HUSHBAND_H

/* Generated from capi/src by: UPDATE_HEADER=1 cargo test --package hushband-capi header */

#include <stddef.h>
#include <stdint.h>

// A HUSHBAND_ALGORITHM_ constant. The default is KALMAN.
#define HUSHBAND_SETTING_ALGORITHM 1

// A HUSHBAND_SUPPRESSION_ constant. The default is MODERATE. Also for hushband_set.
#define HUSHBAND_SETTING_SUPPRESSION 2

// The length of echo that the filters model, from 16 to 1,000. The default is 256.
#define HUSHBAND_SETTING_TAIL_MS 3

// The longest delay from far end to echo that is searched for, up to 5,000. The default is 1,000.
#define HUSHBAND_SETTING_MAX_DELAY_MS 4

// Where to expect the echo until it is found, up to the longest delay.
#define HUSHBAND_SETTING_DELAY_HINT_MS 5

// Microphone and output channels, from 1 to 8. The default is 1.
#define HUSHBAND_SETTING_MIC_CHANNELS 6

// Far-end channels, from 1 to 8. The default is 1.
#define HUSHBAND_SETTING_FAR_CHANNELS 7

// A multiple of 8, from 16 to 512. By default the bands are about 125 Hz wide.
#define HUSHBAND_SETTING_BANDS 8

// The frames in a hop, from 0.5 to 1.5 times the bands. The default is 1.25 times.
#define HUSHBAND_SETTING_DECIMATION 9

// A switch that cuts the latency from 20 ms to 8, for more work. Off by default.
#define HUSHBAND_SETTING_LOW_LATENCY 10

// A switch that promises multiples of hushband_stats.hop_samples in every call, for less latency.
// Any other length is then refused. Off by default.
#define HUSHBAND_SETTING_WHOLE_HOPS 11

// The sample rate of the render half, from 8,000 to 192,000. The default is the microphone's.
#define HUSHBAND_SETTING_RENDER_RATE 12

// How far the render half may run ahead, from 20 to 60,000. The default is 5,000.
#define HUSHBAND_SETTING_RENDER_QUEUE_MS 13

// A switch, for hushband_set only, that passes the microphone on while the filters go on learning.
#define HUSHBAND_SETTING_BYPASS 14

// How long the microphone is held back, for a far end that arrives after its echo: up to 1,000 ms,
// and 0 by default. It adds to the latency.
#define HUSHBAND_SETTING_MIC_DELAY_MS 15

// The sample rate given to hushband_create, for hushband_get only.
#define HUSHBAND_SETTING_SAMPLE_RATE 16

// A switch that brings the talker to the target level. Off by default. Also for hushband_set.
#define HUSHBAND_SETTING_GAIN_CONTROL 17

// The RMS level that gain control gives speech, from -50 to -6. The default is -23.
#define HUSHBAND_SETTING_TARGET_LEVEL_DBFS 18

// A switch that removes rumble and hum under 80 Hz. Off by default. Also for hushband_set.
#define HUSHBAND_SETTING_HIGH_PASS 19

// A switch, on by default. Off suits a headset: the far end is ignored. Also for hushband_set.
#define HUSHBAND_SETTING_ECHO_CANCELLATION 20

// How much noise is removed: a HUSHBAND_SUPPRESSION_ constant. The default is OFF. Also for
// hushband_set.
#define HUSHBAND_SETTING_NOISE_SUPPRESSION 21

// A Kalman filter with one variance a tap. It leaves the least echo.
#define HUSHBAND_ALGORITHM_KALMAN 0

// Interference-normalised LMS.
#define HUSHBAND_ALGORITHM_INLMS 1

// NLMS with a stationary and a nonstationary noise estimate.
#define HUSHBAND_ALGORITHM_SUGIYAMA 2

// A nonparametric variable step size.
#define HUSHBAND_ALGORITHM_NPVSS 3

// The same step with proportionate tap gains.
#define HUSHBAND_ALGORITHM_NPVSS_IPNLMS 4

// A fixed step: the baseline, not meant for calls.
#define HUSHBAND_ALGORITHM_NLMS 5

// Nothing is suppressed. For echo that is the linear output, which suits speech recognisers.
#define HUSHBAND_SUPPRESSION_OFF 0

// Favours the local talker. Takes up to 12 dB off noise.
#define HUSHBAND_SUPPRESSION_GENTLE 1

// The balance for calls. Takes up to 30 dB off noise.
#define HUSHBAND_SUPPRESSION_MODERATE 2

// Favours the far end, for loudspeakers that distort badly. Takes up to 50 dB off noise.
#define HUSHBAND_SUPPRESSION_STRONG 3

// A status that has no constant of its own.
#define HUSHBAND_STATUS_UNKNOWN 0

// The render half has delivered nothing for a quarter of a second.
#define HUSHBAND_STATUS_FAR_END_STARVED 1

// The microphone has reached full scale within the last second.
#define HUSHBAND_STATUS_MICROPHONE_CLIPPING 2

// The far end has had nothing but silence or hiss for a second.
#define HUSHBAND_STATUS_FAR_END_SILENT 3

// The far end plays, and the microphone does not hear it.
#define HUSHBAND_STATUS_NO_ECHO_FOUND 4

// The echo is being looked for or learned.
#define HUSHBAND_STATUS_CONVERGING 5

// The echo is known and is being removed.
#define HUSHBAND_STATUS_CANCELLING 6

// The microphone hears the far end before the canceller does: see HUSHBAND_SETTING_MIC_DELAY_MS.
#define HUSHBAND_STATUS_FAR_END_LATE 7

// HUSHBAND_SETTING_ECHO_CANCELLATION is off.
#define HUSHBAND_STATUS_DISABLED 8

// The microphone hears the far end faster or slower than the canceller is given it.
#define HUSHBAND_STATUS_RATE_MISMATCH 9

// The release of this header, as MAJOR.MINOR.PATCH.
#define HUSHBAND_VERSION_MAJOR 0

#define HUSHBAND_VERSION_MINOR 1

#define HUSHBAND_VERSION_PATCH 0

// Removes the echo from one call.
typedef struct hushband_canceller hushband_canceller;

// The half of a split canceller that is given the far end.
typedef struct hushband_render hushband_render;

// HUSHBAND_OK, or a negative HUSHBAND_ERROR_ code. Later releases may add codes.
typedef int32_t hushband_result;

// One setting for hushband_create.
typedef struct hushband_setting {
  // A HUSHBAND_SETTING_ constant.
  int32_t key;
  // A switch is 0 or 1. Only a level in dBFS is negative.
  int32_t value;
} hushband_setting;

// How the call is going, over all microphones. Later releases may add fields at the end.
typedef struct hushband_stats {
  // A HUSHBAND_STATUS_ constant. Later releases may add more.
  int32_t status;
  // By how many frames the output trails the microphone. It never changes.
  uint32_t latency_samples;
  // The frames in a hop: see HUSHBAND_SETTING_WHOLE_HOPS. It never changes.
  uint32_t hop_samples;
  // 1 while the far end plays more than hiss.
  int32_t far_end_active;
  // 1 while the local talker is heard.
  int32_t near_end_active;
  // 1 once the far end has been heard alone. Until then erl_db and erle_db are 0.
  int32_t has_erl;
  // By how much the microphone is quieter than the far end, while the far end alone is heard.
  float erl_db;
  // By how much the output is quieter than the microphone, over the same time and before gain
  // control.
  float erle_db;
  // 1 once an echo has been found. Until then delay_ms is 0.
  int32_t has_delay;
  // From the far end to the peak of its echo.
  float delay_ms;
  // The clock drift being corrected. Positive while the delay grows.
  float drift_ppm;
  // The far end that waits between the halves of a split canceller.
  float queued_ms;
  // The pushes that did not fit into that queue.
  uint64_t overflows;
  // The times that the queue has run dry.
  uint64_t underruns;
  // From 0 to 1: how likely it is that the local talker speaks.
  float near_end_probability;
  // Always 0.
  uint32_t reserved;
  // What gain control adds now, apart from its limiting of peaks. 0 while it is off.
  float gain_db;
  // Always 0.
  uint32_t reserved_2;
} hushband_stats;

// The call succeeded.
#define HUSHBAND_OK 0

// A pointer is null or misaligned.
#define HUSHBAND_ERROR_POINTER -1

// This release of the library has no setting with that key.
#define HUSHBAND_ERROR_UNKNOWN_SETTING -2

// A setting is outside its limits, or the settings cannot work together.
#define HUSHBAND_ERROR_SETTING -3

// A length or a channel does not fit, or buffers overlap in a way that cannot work.
#define HUSHBAND_ERROR_ARGUMENT -4

// The call needs a canceller that is split, or one that is not.
#define HUSHBAND_ERROR_STATE -5

// A bug in hushband was caught. Destroy the handle.
#define HUSHBAND_ERROR_INTERNAL -6

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Writes `frames` frames of `mic` to `out` without the echo of as many frames of `far_end`, which
// is what the loudspeaker was sent. The output is hushband_stats.latency_samples late, and does
// not depend on how the audio is cut into calls.
//
// `out` may be `mic` itself. Any other overlap of `out` with an input is refused.
hushband_result hushband_process_f32(struct hushband_canceller *aec,
                                     const float *mic,
                                     const float *far_end,
                                     float *out,
                                     size_t frames);

// hushband_process_f32 for 16-bit samples. The output saturates.
hushband_result hushband_process_i16(struct hushband_canceller *aec,
                                     const int16_t *mic,
                                     const int16_t *far_end,
                                     int16_t *out,
                                     size_t frames);

// hushband_process_f32 with one buffer for each channel: `mic`, `far_end` and `out` each hold as
// many pointers as they have channels. A channel of `out` may be that of `mic` itself.
hushband_result hushband_process_planar_f32(struct hushband_canceller *aec,
                                            const float *const *mic,
                                            const float *const *far_end,
                                            float *const *out,
                                            size_t frames);

// hushband_process_planar_f32 for 16-bit samples. The output saturates.
hushband_result hushband_process_planar_i16(struct hushband_canceller *aec,
                                            const int16_t *const *mic,
                                            const int16_t *const *far_end,
                                            int16_t *const *out,
                                            size_t frames);

// hushband_process_f32 that also writes to `linear` what HUSHBAND_SUPPRESSION_OFF would give, as a
// speech recogniser wants it. Both outputs are equally late, and one of them may be `mic` itself.
// After a call without it, `linear` fades in from silence over some 20 ms.
hushband_result hushband_process_with_linear_f32(struct hushband_canceller *aec,
                                                 const float *mic,
                                                 const float *far_end,
                                                 float *out,
                                                 float *linear,
                                                 size_t frames);

// hushband_process_with_linear_f32 for 16-bit samples. The output saturates.
hushband_result hushband_process_with_linear_i16(struct hushband_canceller *aec,
                                                 const int16_t *mic,
                                                 const int16_t *far_end,
                                                 int16_t *out,
                                                 int16_t *linear,
                                                 size_t frames);

// Cleans a whole recording of `frames` frames. `out` lines up with `mic`: the latency is taken out.
// `far_end` has `far_frames` frames, and silence follows it. `out` may overlap either input.
//
// What the canceller has learned is used and kept. This allocates, so it is not for a callback.
hushband_result hushband_process_recording_f32(struct hushband_canceller *aec,
                                               const float *mic,
                                               const float *far_end,
                                               float *out,
                                               size_t frames,
                                               size_t far_frames);

// hushband_process_recording_f32 for 16-bit samples. The output saturates.
hushband_result hushband_process_recording_i16(struct hushband_canceller *aec,
                                               const int16_t *mic,
                                               const int16_t *far_end,
                                               int16_t *out,
                                               size_t frames,
                                               size_t far_frames);

// Takes the place of hushband_process_f32 after hushband_split: the far end is what has been
// pushed. Where it has not come, the call goes on without it. `out` may be `mic` itself.
hushband_result hushband_capture_f32(struct hushband_canceller *aec,
                                     const float *mic,
                                     float *out,
                                     size_t frames);

// hushband_capture_f32 for 16-bit samples. The output saturates.
hushband_result hushband_capture_i16(struct hushband_canceller *aec,
                                     const int16_t *mic,
                                     int16_t *out,
                                     size_t frames);

// Takes the place of hushband_process_planar_f32 after hushband_split.
hushband_result hushband_capture_planar_f32(struct hushband_canceller *aec,
                                            const float *const *mic,
                                            float *const *out,
                                            size_t frames);

// hushband_capture_planar_f32 for 16-bit samples. The output saturates.
hushband_result hushband_capture_planar_i16(struct hushband_canceller *aec,
                                            const int16_t *const *mic,
                                            int16_t *const *out,
                                            size_t frames);

// Takes the place of hushband_process_with_linear_f32 after hushband_split.
hushband_result hushband_capture_with_linear_f32(struct hushband_canceller *aec,
                                                 const float *mic,
                                                 float *out,
                                                 float *linear,
                                                 size_t frames);

// hushband_capture_with_linear_f32 for 16-bit samples. The output saturates.
hushband_result hushband_capture_with_linear_i16(struct hushband_canceller *aec,
                                                 const int16_t *mic,
                                                 int16_t *out,
                                                 int16_t *linear,
                                                 size_t frames);

// Tells a split canceller that `frames` frames of the microphone were lost while playback went on,
// so that the echo stays cancelled. It takes little time, however many they are.
hushband_result hushband_capture_skip(struct hushband_canceller *aec, size_t frames);

// The cause of the calling thread's latest failure, or "" before the first. The text belongs to
// the library, and lasts until that thread fails again or ends.
const char *hushband_last_error(void);

// Makes a canceller for audio at `sample_rate` Hz, from 8,000 to 48,000, and allocates all that it
// will need. Settings that are not among the `count` given keep their defaults, and of two with
// one key the later counts. On failure `*aec` is null.
hushband_result hushband_create(uint32_t sample_rate,
                                const struct hushband_setting *settings,
                                size_t count,
                                struct hushband_canceller **aec);

// Frees a canceller. Null is ignored.
void hushband_destroy(struct hushband_canceller *aec);

// Changes a setting in mid-call, without a click: HUSHBAND_SETTING_SUPPRESSION, _NOISE_SUPPRESSION,
// _GAIN_CONTROL, _HIGH_PASS, _ECHO_CANCELLATION or _BYPASS.
hushband_result hushband_set(struct hushband_canceller *aec, int32_t key, int32_t value);

// Writes to `*value` a setting that the canceller was created with, or the default that it took.
// Without a delay hint, that setting is -1.
hushband_result hushband_get(const struct hushband_canceller *aec, int32_t key, int32_t *value);

// Forgets the call, and goes back to the settings given to hushband_create. A split canceller
// stays split, and drops the far end that waits in its queue.
hushband_result hushband_reset(struct hushband_canceller *aec);

// Splits a canceller for two audio threads, for good, keeping what it has learned. The playback
// thread gives `*render` the far end, and the capture thread gives `aec` the microphone, by
// hushband_capture_f32 or _i16. Destroy both, in either order. On failure `*render` is null.
hushband_result hushband_split(struct hushband_canceller *aec, struct hushband_render **render);

// Queues `frames` frames that are about to be played, at HUSHBAND_SETTING_RENDER_RATE. They may
// come up to HUSHBAND_SETTING_RENDER_QUEUE_MS ahead of their time. What does not fit is dropped
// and counted in hushband_stats.overflows, which is not an error.
hushband_result hushband_render_push_f32(struct hushband_render *render,
                                         const float *far_end,
                                         size_t frames);

// hushband_render_push_f32 for 16-bit samples.
hushband_result hushband_render_push_i16(struct hushband_render *render,
                                         const int16_t *far_end,
                                         size_t frames);

// hushband_render_push_f32 with one buffer for each channel.
hushband_result hushband_render_push_planar_f32(struct hushband_render *render,
                                                const float *const *far_end,
                                                size_t frames);

// hushband_render_push_planar_f32 for 16-bit samples.
hushband_result hushband_render_push_planar_i16(struct hushband_render *render,
                                                const int16_t *const *far_end,
                                                size_t frames);

// Says that what waits in the queue will never be played, as when the user interrupts a reply.
// What is pushed next counts, even at once. The room is kept, and the echo of what was played is
// still removed.
hushband_result hushband_render_discard_queued(struct hushband_render *render);

// Writes to `*frames` how many frames a push can take now, at the rate that it takes.
hushband_result hushband_render_free_frames(const struct hushband_render *render, size_t *frames);

// Changes the rate (8,000 to 192,000 Hz) and the channels (1 to 8) that a push takes. The queue and
// what has been learned are kept. Fewer channels than HUSHBAND_SETTING_FAR_CHANNELS are repeated to
// fill those, and more are averaged in turn. This allocates, on the calling thread only.
hushband_result hushband_render_set_format(struct hushband_render *render,
                                           uint32_t sample_rate,
                                           uint32_t channels);

// Frees the render half. Null is ignored.
void hushband_render_destroy(struct hushband_render *render);

// Fills `stats`, whose `size` is sizeof(hushband_stats). Exactly that many bytes are written, and
// fields that an older library does not have are 0. Cheap enough for every callback.
hushband_result hushband_get_stats(const struct hushband_canceller *aec,
                                   struct hushband_stats *stats,
                                   size_t size);

// A few words for a status, such as "no echo found". Never null, and never to be freed.
const char *hushband_status_text(int32_t status);

// Writes the first `samples` samples of the estimated impulse response from a far-end channel to a
// microphone, both counted from 0. It starts at a delay of zero, so the whole of it takes
// hushband_stats.delay_ms plus the tail. The call goes on as it was.
hushband_result hushband_echo_path(struct hushband_canceller *aec,
                                   size_t mic_channel,
                                   size_t far_channel,
                                   float *response,
                                   size_t samples);

// The release of the library that is running, such as "0.1.0". The text lasts for good.
const char *hushband_version(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* HUSHBAND_H */
