#include "support.h"

#include <stdio.h>
#include <sys/mman.h>

#include "config/load.h"
#include "map/lookup.h"
#include "map/write/expiry.h"

enum {
    BYTES_MAX = 1024
};

struct diagnostics fake_diagnostics;
usec_t fake_now = USEC_PER_SECOND;

struct map *try_map(const char *text, struct problems *problems)
{
    CLEANUP(closep) int fd = memfd_create("config", 0);

    assert_int_equal(write(fd, text, strlen(text)), strlen(text));

    CLEANUP(config_freep)
    struct config *config =
        config_load(phrase_format("/proc/self/fd/%d", fd).text, TEXT_FILE_ANY, problems);
    return config ? TAKE(config->map) : NULL;
}

struct map *map_with(const char *format, ...)
{
    CLEANUP(problems_clear) struct problems problems = { 0 };
    CLEANUP(freep) char *text = NULL;
    va_list arguments;

    va_start(arguments, format);
    assert_true(vasprintf(&text, format, arguments) >= 0);
    va_end(arguments);

    struct map *map = try_map(text, &problems);
    if (!map)
        fail_msg("%s", problems.items[0]->text);
    return map;
}

struct map *polled_device_with(const char *poll_keys, const char *keys)
{
    return map_with("upstreams = ( { name = \"u\"; host = \"127.0.0.1\"; } );\n"
                    "devices = ( { poll = { upstream = \"u\"; %s };\n%s\n} );\n",
                    poll_keys, keys);
}

struct target target_named(const struct map *map, const char *name)
{
    struct target target;
    struct phrase error;

    assert_int_equal(target_parse(&target, map, name, false, &error), LOOKUP_FOUND);
    return target;
}

void ignore_submit(struct commit_queue *commit_queue)
{
}

size_t bytes_from_hex(uint8_t *bytes, const char *hex)
{
    size_t size = 0;

    while (*(hex += strspn(hex, " ")) != '\0') {
        if (*hex == '\'') {
            for (hex++; *hex != '\''; hex++)
                bytes[size++] = (uint8_t)*hex;
            hex++;
            continue;
        }

        char *end;
        int byte = (int)strtol(hex, &end, 16);
        assert_int_equal(end - hex, 2);
        size_t repeat = *end == '*' ? strtoul(end + 1, &end, 10) : 1;
        memset(bytes + size, byte, repeat);
        size += repeat;
        hex = end;
    }
    return size;
}

size_t send_pdu(struct map *map, const uint8_t *pdu, size_t size, uint8_t *reply,
                struct refusal *refusal)
{
    struct request_context context = { .unit = 1,
                                       .pdu = pdu,
                                       .size = size,
                                       .client = &(struct endpoint){ .v6.sin6_family = AF_INET6 },
                                       .time = fake_now,
                                       .diagnostics = &fake_diagnostics };

    return answer_request(map, &context, reply, refusal ? refusal : &(struct refusal){ 0 });
}

void stage_locally(struct batch *batch, struct map *map, const char *pairs)
{
    CLEANUP(freep) char *copy = strdup(pairs);

    for (char *rest = copy; rest;) {
        struct value value = { .kind = VALUE_NUMBER };
        struct target target = target_named(map, strsep(&rest, "="));

        assert_true(number_parse(&value.number, strsep(&rest, " ")));
        assert_int_equal(point_encode(target_type(target), &value, batch_stage(batch, target)),
                         FIT_OK);
    }
}

enum write_error_kind set_locally(struct map *map, const char *pairs)
{
    BATCH(batch);

    map_expire(map, fake_now);
    stage_locally(&batch, map, pairs);
    return batch_commit(&batch, map, NULL,
                        &(struct origin){ .kind = ORIGIN_LOCAL, .time = fake_now })
        .kind;
}

static void format_hex(char *text, const uint8_t *bytes, size_t size)
{
    text[0] = '\0';
    for (size_t i = 0; i < size; i++)
        sprintf(text + 3 * i, "%02X ", bytes[i]);
}

void check_answer(struct map *map, const char *request, const char *reply, const char *file,
                  int line)
{
    uint8_t bytes[BYTES_MAX];
    uint8_t answer[PDU_SIZE_MAX];
    char expected[3 * BYTES_MAX];
    char actual[3 * BYTES_MAX];

    /* An exact copy on the heap, so that ASan sees any read past the PDU's end. */
    size_t size = bytes_from_hex(bytes, request);
    CLEANUP(freep) uint8_t *pdu = malloc(size > 0 ? size : 1);
    memcpy(pdu, bytes, size);

    format_hex(actual, answer, send_pdu(map, pdu, size, answer, NULL));
    format_hex(expected, bytes, bytes_from_hex(bytes, reply));
    _assert_string_equal(actual, expected, file, line);
}

/* A 64-bit linear congruential generator with Knuth's constants; the low bits are mixed up. */
uint64_t random_next(uint64_t *seed)
{
    *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return *seed ^ *seed >> 33;
}

uint32_t random_below(uint64_t *seed, uint32_t bound)
{
    return (uint32_t)(random_next(seed) >> 32) % bound;
}
