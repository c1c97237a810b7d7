/* What the unit tests share: maps from config text, PDUs from hex, and seeded randomness. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "config/problems.h"
#include "dispatch/answer.h"
#include "map/write/batch.h"

/* An argument picks the tests to run, by cmocka's pattern. */
#define RUN_TESTS(tests, argc, argv)                                                               \
    (cmocka_set_test_filter((argc) > 1 ? (argv)[1] : "*"),                                         \
     cmocka_run_group_tests(tests, NULL, NULL))

#define MAP CLEANUP(map_freep) struct map *

/* NULL if the config is refused. */
struct map *try_map(const char *text, struct problems *problems);

struct map *map_with(const char *format, ...) PRINTF_LIKE(1, 2);

/* A map of one device, unit 1, with these keys. */
#define device_with(...) DEVICE_WITH(__VA_ARGS__, "")
#define DEVICE_WITH(format, ...) map_with("devices = ( {\n" format "%s\n} );\n", __VA_ARGS__)

/* Likewise, with these keys in its `poll`. It has no gateway, so no client may write to it. */
struct map *polled_device_with(const char *poll_keys, const char *keys);

struct target target_named(const struct map *map, const char *name);

/* Declares a commit queue with no disk behind it. */
#define COMMIT_QUEUE(name)                                                                         \
    CLEANUP(commit_queue_clear) struct commit_queue name;                                          \
    commit_queue_init(&(name), ignore_submit)
void ignore_submit(struct commit_queue *commit_queue);

/*
 * Makes the `number`th allocation from now fail, or none if it is 0. Returns whether an earlier
 * call's failure was still to come.
 */
bool fail_allocation(size_t number);

/* Reads "01 03 ...". A byte may be repeated, as in 00*246, and text stands in single quotes. */
size_t bytes_from_hex(uint8_t *bytes, const char *hex);

/* The time of every request and local write. Tests move it as they like. */
extern usec_t fake_now;

/* Where every request is counted. */
extern struct diagnostics fake_diagnostics;

/* Sends a PDU to unit 1. `refusal` may be NULL. */
size_t send_pdu(struct map *map, const uint8_t *pdu, size_t size, uint8_t *reply,
                struct refusal *refusal);

/* Puts "POINT=NUMBER POINT=NUMBER ..." into a batch. */
void stage_locally(struct batch *batch, struct map *map, const char *pairs);

/* Writes the same as one local batch. */
enum write_error_kind set_locally(struct map *map, const char *pairs);

/* Sends a PDU to unit 1 and compares the reply. */
#define assert_answer(map, request, reply) check_answer(map, request, reply, __FILE__, __LINE__)
void check_answer(struct map *map, const char *request, const char *reply, const char *file,
                  int line);

uint64_t random_next(uint64_t *seed);
uint32_t random_below(uint64_t *seed, uint32_t bound);
