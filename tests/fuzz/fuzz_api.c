/* The same text as the body of a write, a line for `modbusctl set -`, and an MQTT payload. */
#include <event2/http.h>

#include "api/write/update.h"
#include "ctl/pairs.h"
#include "protocol/request.h"
#include "sources/mqtt/payload.h"
#include "support.h"

static void post(struct map *map, struct json_object *body, bool as_text)
{
    struct update update = { .map = map, .as_text = as_text, .suggest = true };
    BATCH(batch);

    if (update_stage_object(&update, &batch, body) && update_commit(&update, &batch, 1))
        return;
    if (update.polled) {
        struct transaction transaction;

        batch_make_transaction(&batch, &transaction);
        require(request_is_write(transaction.request.bytes, transaction.request.size));
        return;
    }

    JSON error = json_object_new_string(update.error.text);
    require(update.status >= HTTP_BADREQUEST && update.error.text[0] != '\0');
    require_valid_json(error);
}

static void publish(struct map *map, const struct buffer *text)
{
    static const char *const names[] = { "limited", "setpoint", "steps", "text", "door" };
    CLEANUP(payload_clear)
    struct payload payload = { .text = buffer_text(text), .length = text->length };
    struct update update = { .map = map };
    BATCH(batch);

    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        struct target target;

        require(update_find(&update, names[i], &target));
        payload_stage(&payload, NULL, target, &batch, &update.error);
        payload_stage(&payload, phrase_format("/%s", names[i]).text, target, &batch, &update.error);
    }
    update_commit(&update, &batch, 1);
}

static void set(struct map *map, struct buffer *line)
{
    JSON change = json_object_new_object();

    if (line->length > 0 &&
        pairs_add_line(change, line->data, line->length, &(struct phrase){ "" }))
        post(map, change, true);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    MAP map = sample_map();
    JSON body = NULL;
    struct phrase error;

    buffer_append(&text, (const char *)data, size);
    if (json_parse(&body, buffer_text(&text), size, JSON_DEPTH_MAX, &error)) {
        post(map, body, false);
        post(map, body, true);
    }
    publish(map, &text);
    set(map, &text);
    require_valid_map(map);
    return 0;
}
