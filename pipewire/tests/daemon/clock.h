/* A driver of PipeWire's graph that starts a cycle only when asked to. The stock drivers follow the
 * time of day, and so lose audio on a busy machine.
 */

#include <semaphore.h>
#include <time.h>

#include <pipewire/pipewire.h>
#include <spa/node/utils.h>

struct clock {
    struct spa_node node;
    struct spa_hook_list listeners;
    struct spa_callbacks graph;
    struct pw_data_loop *loop;
    sem_t cycle_ended;
};

static int clock_add_listener(void *data, struct spa_hook *hook,
                              const struct spa_node_events *events, void *user) {
    struct clock *clock = data;
    spa_hook_list_append(&clock->listeners, hook, events, user);
    return 0;
}

static int clock_set_callbacks(void *data, const struct spa_node_callbacks *graph, void *user) {
    struct clock *clock = data;
    clock->graph = SPA_CALLBACKS_INIT(graph, user);
    return 0;
}

static int clock_set_io(void *data, uint32_t id, void *area, size_t size) { return 0; }

static int clock_send_command(void *data, const struct spa_command *command) { return 0; }

/* A driver is processed last. */
static int clock_process(void *data) {
    struct clock *clock = data;
    sem_post(&clock->cycle_ended);
    return SPA_STATUS_OK;
}

static int clock_start_cycle(struct spa_loop *loop, bool async, uint32_t seq, const void *message,
                             size_t size, void *data) {
    struct clock *clock = data;
    return spa_node_call_ready(&clock->graph, SPA_STATUS_HAVE_DATA);
}

/* Drives the nodes of `group`, and all that are linked to them. */
static void clock_add(struct clock *clock, struct pw_core *core, const char *group) {
    static const struct spa_node_methods methods = {
        SPA_VERSION_NODE_METHODS,
        .add_listener = clock_add_listener,
        .set_callbacks = clock_set_callbacks,
        .set_io = clock_set_io,
        .send_command = clock_send_command,
        .process = clock_process,
    };
    clock->node.iface =
        SPA_INTERFACE_INIT(SPA_TYPE_INTERFACE_Node, SPA_VERSION_NODE, &methods, clock);
    clock->loop = pw_context_get_data_loop(pw_core_get_context(core));
    spa_hook_list_init(&clock->listeners);
    sem_init(&clock->cycle_ended, 0, 0);
    struct pw_properties *node =
        pw_properties_new(PW_KEY_NODE_NAME, "clock", PW_KEY_NODE_GROUP, group, PW_KEY_NODE_DRIVER,
                          "true", PW_KEY_PRIORITY_DRIVER, "1", NULL);
    spa_assert_se(pw_core_export(core, SPA_TYPE_INTERFACE_Node, &node->dict, &clock->node, 0));
}

/* Runs one cycle, or gives up on it. One may never end while the graph is being set up. */
static void clock_tick(struct clock *clock, time_t patience_s) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += patience_s;
    pw_data_loop_invoke(clock->loop, clock_start_cycle, 0, NULL, 0, false, clock);
    sem_timedwait(&clock->cycle_ended, &deadline);
}
