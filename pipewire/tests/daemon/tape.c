/* A player and a recorder in PipeWire's graph: tape PLAYED_CHANNELS RECORDED_CHANNELS FRAMES.
 *
 * Standard input gives the audio, one channel of floats after the other. The graph stands still
 * until all of it has come, which leaves time for linking. Standard output then gets the recording
 * in the same form. pw-cat would not do: it starts at its first link, and works outside the cycle.
 */

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <pipewire/filter.h>
#include <pipewire/pipewire.h>

#include "clock.h"

#define GROUP "tape"

enum { MAX_CHANNELS = 8 };

struct deck {
    enum pw_direction direction;
    size_t channels;
    void *ports[MAX_CHANNELS];
    float *audio;
    atomic_size_t position;
    /* The ports that had a buffer in the last cycle. */
    atomic_size_t live;
    struct spa_hook listener;
};

static size_t frames;
static atomic_bool rolling;

static void process(void *data, struct spa_io_position *cycle) {
    struct deck *deck = data;
    size_t quantum = cycle->clock.duration;
    size_t count = rolling ? SPA_MIN(quantum, frames - deck->position) : 0;
    deck->live = 0;
    for (size_t channel = 0; channel < deck->channels; channel++) {
        float *port = pw_filter_get_dsp_buffer(deck->ports[channel], quantum);
        float *tape = deck->audio + channel * frames + deck->position;
        deck->live += port != NULL;
        if (port && deck->direction == PW_DIRECTION_OUTPUT) {
            memset(port, 0, quantum * sizeof *port);
            memcpy(port, tape, count * sizeof *port);
        } else if (port) {
            memcpy(tape, port, count * sizeof *port);
        }
    }
    deck->position += count;
}

static void add_deck(struct pw_core *core, struct deck *deck, const char *name) {
    static const struct pw_filter_events events = {PW_VERSION_FILTER_EVENTS, .process = process};
    deck->audio = calloc(deck->channels * frames, sizeof(float));
    struct pw_properties *node =
        pw_properties_new(PW_KEY_NODE_NAME, name, PW_KEY_NODE_GROUP, GROUP, NULL);
    struct pw_filter *filter = pw_filter_new(core, name, node);
    spa_assert_se(deck->channels <= MAX_CHANNELS && deck->audio && filter);
    pw_filter_add_listener(filter, &deck->listener, &events, deck);
    for (size_t channel = 0; channel < deck->channels; channel++) {
        struct pw_properties *port =
            pw_properties_new(PW_KEY_FORMAT_DSP, "32 bit float mono audio", NULL);
        pw_properties_setf(port, PW_KEY_PORT_NAME, "%zu", channel);
        deck->ports[channel] = pw_filter_add_port(filter, deck->direction,
                                                  PW_FILTER_PORT_FLAG_MAP_BUFFERS, 0, port, NULL, 0);
    }
    spa_assert_se(pw_filter_connect(filter, PW_FILTER_FLAG_RT_PROCESS, NULL, 0) >= 0);
}

int main(int argc, char **argv) {
    static struct deck player = {.direction = PW_DIRECTION_OUTPUT};
    static struct deck recorder = {.direction = PW_DIRECTION_INPUT};
    static struct clock clock;
    spa_assert_se(argc == 4);
    player.channels = strtoul(argv[1], NULL, 10);
    recorder.channels = strtoul(argv[2], NULL, 10);
    frames = strtoul(argv[3], NULL, 10);

    pw_init(NULL, NULL);
    struct pw_thread_loop *thread = pw_thread_loop_new("tape", NULL);
    struct pw_context *context = pw_context_new(pw_thread_loop_get_loop(thread), NULL, 0);
    struct pw_core *core = pw_context_connect(context, NULL, 0);
    spa_assert_se(core);
    clock_add(&clock, core, GROUP);
    add_deck(core, &player, "player");
    add_deck(core, &recorder, "recorder");
    spa_assert_se(pw_thread_loop_start(thread) >= 0);

    spa_assert_se(fread(player.audio, frames * sizeof(float), player.channels, stdin) ==
                  player.channels);
    while (player.live < player.channels || recorder.live < recorder.channels) {
        usleep(10000);
        clock_tick(&clock, 1);
    }
    rolling = true;
    while (recorder.position < frames) {
        clock_tick(&clock, 10);
    }
    fwrite(recorder.audio, frames * sizeof(float), recorder.channels, stdout);
    return 0;
}
