/* What the fuzzers share: a map of every kind of point, and ways to hand bytes to a parser. */
#pragma once

#include "config/config.h"
#include "net/tcp/stream.h"
#include "util/json.h"

#define MAP CLEANUP(map_freep) struct map *
#define COMMIT_QUEUE CLEANUP(commit_queue_clear) struct commit_queue

/* libFuzzer's entry point. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* What must hold whatever the input. Unlike assert(), it is in every build. */
#define require(condition) ((condition) ? (void)0 : fail_requirement(#condition))
_Noreturn void fail_requirement(const char *text);

/* A descriptor of a file with these bytes, and a path by which to open it. */
int file_with(const void *data, size_t size);
struct phrase path_of(int fd);

/* NULL if it is refused. */
struct config *config_from(const void *text, size_t size);

struct map *sample_map(void);

/* Its limited point is within its limits. */
void require_valid_map(struct map *map);

/* It is written as text that parses again. */
void require_valid_json(struct json_object *json);

/* Its pending writes wait for commit(), which stands in for the disk and the remote devices. */
void open_commit_queue(struct commit_queue *commit_queue);
void commit(const struct dispatcher *dispatcher, bool stored, usec_t now);

/* A dispatcher whose tracer renders each exchange. It lasts until the next call. */
struct dispatcher *traced_dispatcher(struct map *map, struct commit_queue *commit_queue);

/* stream_answer() at that dispatcher, and on past each retained write. Some commits fail. */
struct stream_result answer_all(struct client *client, usec_t now, const uint8_t *input,
                                size_t size, uint8_t *output);

/* An input as a run of steps: a byte of flags, a byte of size, and that many bytes. */
struct step {
    uint8_t flags;
    const uint8_t *bytes;
    size_t size;
};
bool take_step(struct step *step, const uint8_t **data, size_t *size);
