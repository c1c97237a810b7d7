#include "support.h"

#include <sanitizer/common_interface_defs.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "api/json/exchange.h"
#include "config/load.h"
#include "dispatch/disk_backend.h"
#include "dispatch/upstream_backend.h"
#include "fake_gateway.h"
#include "util/bytes.h"
#include "util/log.h"

enum {
    LIMIT = 9,
    TRACE_DEPTH_MAX = 32,
};

static const char sample[] =
    "upstreams = ( { name = \"u\"; host = \"127.0.0.1\"; } );"
    "devices = ( { name = \"d\"; unit_id = 1; exception_status = 0;"
    "coils = ( { address = 0; name = \"relays\"; count = 40; } );"
    "discrete_inputs = ( { address = 0; name = \"door\"; max_age = 1; fallback = true; } );"
    "input_registers = ( { address = 0; name = \"aging\"; max_age = 1; } );"
    "file_records = ( { file = 1; address = 0; name = \"log\"; count = 130; } );"
    "holding_registers = ( { address = 0; count = 130; },"
    "{ address = 130; name = \"limited\"; max = 9; },"
    "{ address = 131; name = \"fixed\"; access = \"ro\"; },"
    "{ address = 132; name = \"setpoint\"; type = \"float32\"; order = \"CDAB\"; min = 0; },"
    "{ address = 134; name = \"steps\"; type = \"int16\"; count = 3; scale = 0.1; offset = -4; },"
    "{ address = 137; name = \"count\"; type = \"uint64\"; },"
    "{ address = 141; name = \"exact\"; type = \"float64\"; },"
    "{ address = 145; name = \"text\"; type = \"string\"; length = 4; },"
    "{ address = 149; name = \"kept\"; type = \"int32\"; count = 2; min = -5; retain = true; },"
    "{ address = 153; name = \"run\"; type = \"bool\"; bit = 0; retain = true; },"
    "{ address = 153; name = \"fault\"; type = \"bool\"; bit = 9; access = \"ro\"; },"
    "{ address = 153; type = \"bool\"; bit = 15; },"
    "{ address = 65535; name = \"last\"; } ); },"
    "{ name = \"e\"; unit_id = 2; whole_writes = true; gaps = \"zero\";"
    "input_registers = \"holding_registers\"; discrete_inputs = \"coils\";"
    "coils = ( { address = 3; name = \"latch\"; count = 9; retain = true; } );"
    "holding_registers = ( { address = 0; name = \"count\"; type = \"int32\"; },"
    "{ address = 7; name = \"far\"; } ); },"
    "{ name = \"f\"; unit_id = 3; forward = { upstream = \"u\"; cache = 1; }; },"
    "{ name = \"p\"; unit_id = 4; poll = { upstream = \"u\"; };"
    "coils = ( { address = 0; name = \"valves\"; count = 16; } );"
    "holding_registers = ( { address = 130; name = \"level\"; max = 9; fallback = 1; },"
    "{ address = 131; name = \"flow\"; type = \"int32\"; invalid = -1; },"
    "{ address = 153; name = \"pump\"; type = \"bool\"; bit = 0; },"
    "{ address = 153; name = \"gear\"; bit = 4; bits = 4; } ); } );";

void fail_requirement(const char *text)
{
    __sanitizer_report_error_summary(text); /* standard error is closed */
    abort();
}

int file_with(const void *data, size_t size)
{
    int fd = memfd_create("input", 0);

    require(write(fd, data, size) == (ssize_t)size);
    return fd;
}

struct phrase path_of(int fd)
{
    return phrase_format("/proc/self/fd/%d", fd);
}

struct config *config_from(const void *text, size_t size)
{
    CLEANUP(problems_clear) struct problems problems = { 0 };
    CLEANUP(closep) int fd = file_with(text, size);
    struct config *config = config_load(path_of(fd).text, TEXT_FILE_ANY, &problems);

    require(!config == problems_have_errors(&problems));
    problems_sort(&problems);
    return config;
}

struct map *sample_map(void)
{
    CLEANUP(config_freep) struct config *config = config_from(sample, sizeof(sample) - 1);

    require(config);
    log_open(LOG_LEVEL_ERROR);
    config->map->gateway = fake_gateway();
    return TAKE(config->map);
}

void require_valid_map(struct map *map)
{
    struct request_context context = { .unit = 1,
                                       .pdu = (const uint8_t[]){ 3, 0, 130, 0, 1 },
                                       .size = 5,
                                       .client = &(struct endpoint){ 0 },
                                       .diagnostics = &(struct diagnostics){ 0 } };
    uint8_t reply[PDU_SIZE_MAX];

    require(answer_request(map, &context, reply, &(struct refusal){ 0 }) == 4);
    require(be16_read(reply + 2) <= LIMIT);
}

void require_valid_json(struct json_object *json)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    JSON again = NULL;
    struct phrase error;

    json_append(&text, json);
    require(json_parse(&again, buffer_text(&text), text.length, TRACE_DEPTH_MAX, &error));
}

static void on_submit(struct commit_queue *commit_queue)
{
}

void open_commit_queue(struct commit_queue *commit_queue)
{
    commit_queue_init(commit_queue, on_submit);
}

void commit(const struct dispatcher *dispatcher, bool stored, usec_t now)
{
    commit_queue_dry_run(dispatcher->commit_queue, now);
    commit_queue_undo(dispatcher->commit_queue);
    commit_queue_finish(dispatcher->commit_queue, dispatcher->map, stored, now);
    fake_gateway_finish(stored);
}

static struct dispatcher dispatcher;

static void on_exchange(struct tracer *tracer, const struct exchange *exchange)
{
    JSON object = json_object_new_object();

    render_exchange(object, exchange, dispatcher.map);
    require_valid_json(object);
}

static void ignore_timer(void *context, usec_t due)
{
}

struct dispatcher *traced_dispatcher(struct map *map, struct commit_queue *commit_queue)
{
    static struct tracer tracer = { on_exchange };

    dispatcher = (struct dispatcher){ .map = map,
                                      .commit_queue = commit_queue,
                                      .disk = &disk_backend,
                                      .upstream = &upstream_backend,
                                      .tracer = &tracer };
    dispatcher_use_timer(&dispatcher, ignore_timer, NULL);
    return &dispatcher;
}

struct wait {
    struct deferred *deferred;
    struct outcome outcome;
    struct transaction transaction;
};

static void on_outcome(void *context, const struct outcome *outcome)
{
    struct wait *wait = context;

    wait->outcome = *outcome;
    if (outcome->kind == OUTCOME_FORWARDED) {
        wait->transaction = *outcome->transaction;
        wait->outcome.transaction = &wait->transaction;
    }
    deferred_freep(&wait->deferred);
}

struct stream_result answer_all(struct client *client, usec_t now, const uint8_t *input,
                                size_t size, uint8_t *output)
{
    /* An exact copy, so that a read past its end is seen. */
    CLEANUP(freep) uint8_t *exact = malloc(size + !size);
    struct stream_result all =
        stream_answer(&dispatcher, client, now, NULL, memcpy(exact, input, size), size, output);

    while (all.backend) {
        struct wait wait = { 0 };
        uint8_t broadcast_unit = client->broadcast_unit;

        wait.deferred = deferred_new(&(struct deferred_request){
            .dispatcher = &dispatcher,
            .backend = all.backend,
            .client = client,
            .frame = all.frame,
            .input_size = size - all.consumed,
            .on_outcome = on_outcome,
            .context = &wait,
        });
        deferred_start(wait.deferred, now);
        commit(&dispatcher, now % 4 != 0, now);

        struct stream_result turn =
            stream_answer(&dispatcher, client, now, &wait.outcome, exact + all.consumed,
                          size - all.consumed, output + all.produced);
        require(turn.consumed > 0 || client->broadcast_unit > broadcast_unit);
        turn.consumed += all.consumed;
        turn.produced += all.produced;
        turn.n_requests += all.n_requests;
        all = turn;
    }
    return all;
}

bool take_step(struct step *step, const uint8_t **data, size_t *size)
{
    if (*size < 2)
        return false;
    *step = (struct step){ (*data)[0], *data + 2, MIN((*data)[1], *size - 2) };
    *data += 2 + step->size;
    *size -= 2 + step->size;
    return true;
}
