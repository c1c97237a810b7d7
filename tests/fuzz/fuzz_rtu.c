/* The same RTU bytes on a serial bus and on a TCP stream, from there to the map and the trace. */
#include "net/serial/bus.h"
#include "support.h"
#include "util/clock.h"

enum {
    STEP_ADD_CRC = 1,
    STEP_PAUSE = 2 | 4,
    STEP_ECHO = 8,
    STEP_COMMIT = 16,
    STEP_STORED = 32,
    STEP_DELAY = 64,
    REPLY_DELAY_USEC = 20000,
    INPUT_SIZE = 2 * RTU_FRAME_SIZE_MAX,
};

static const usec_t pauses[] = { 0, 3000, 60000, 300000 };

static size_t make_bytes(uint8_t *bytes, const struct step *step)
{
    memcpy(bytes, step->bytes, step->size);
    if (!(step->flags & STEP_ADD_CRC) || step->size == 0 || step->size > 1 + PDU_SIZE_MAX)
        return step->size;
    return rtu_finish_reply(bytes, &(struct frame){ .unit = bytes[0] }, step->size - 1);
}

static void on_send(struct bus *bus, const uint8_t *bytes, size_t size)
{
    bool is_passed_on = bytes[0] == 3; /* so it may be a bare function code */

    require(size + is_passed_on > RTU_FRAME_SIZE_MIN && size <= RTU_FRAME_SIZE_MAX);
    require(rtu_crc(bytes, size) == 0);
    require(bytes[0] >= 1 && bytes[0] <= 4);
}

/* Each step ends with bus_work() anyway. */
static void on_resume(struct bus *bus)
{
}

static void run_bus(struct dispatcher *dispatcher, const uint8_t *data, size_t size)
{
    struct bus bus;
    usec_t now = clock_now();

    bus_init(&bus, dispatcher,
             &(struct serial_settings){
                 .path = "line", .baud = 19200, .stop_bits = 1, .parity = PARITY_EVEN });
    bus.send = on_send;
    bus.resume = on_resume;
    for (struct step step; take_step(&step, &data, &size);) {
        uint8_t bytes[RTU_FRAME_SIZE_MAX];
        usec_t end = now + pauses[(step.flags & STEP_PAUSE) >> 1];

        bus.has_echo = step.flags & STEP_ECHO;
        bus.reply_delay = step.flags & STEP_DELAY ? REPLY_DELAY_USEC : 0;
        bus_receive(&bus, bytes, make_bytes(bytes, &step), now);
        for (usec_t due; (due = bus_work(&bus, now)) <= end; now = due)
            require(due > now);
        now = end;
        if (step.flags & STEP_COMMIT)
            commit(dispatcher, step.flags & STEP_STORED, now);
    }
    bus_reset(&bus);
}

static void run_stream(const uint8_t *data, size_t size)
{
    static uint8_t output[STREAM_OUTPUT_SIZE(INPUT_SIZE)];
    struct client client = { .transport = TRANSPORT_RTU_OVER_TCP };
    uint8_t input[INPUT_SIZE];
    size_t kept = 0;

    for (struct step step; take_step(&step, &data, &size);) {
        kept += make_bytes(input + kept, &step);

        size_t consumed = answer_all(&client, USEC_PER_SECOND + size, input, kept, output).consumed;
        kept -= consumed;
        require(kept < RTU_FRAME_SIZE_MAX);
        memmove(input, input + consumed, kept);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    MAP map = sample_map();
    COMMIT_QUEUE commit_queue;

    open_commit_queue(&commit_queue);
    run_bus(traced_dispatcher(map, &commit_queue), data, size);
    run_stream(data, size);
    map->ignore_unknown_units = !map->ignore_unknown_units;
    run_stream(data, size);
    require_valid_map(map);
    return 0;
}
