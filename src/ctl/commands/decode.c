/* The command `decode`: finds frames in lines of hex, and prints what each means. */
#include <stdio.h>

#include "ctl/commands/commands.h"
#include "ctl/dissect.h"
#include "ctl/grid.h"
#include "ctl/hex_line.h"
#include "protocol/mbap.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"

enum {
    LINE_SIZE_MAX = 64 * 1024,
    HEX_SHOWN = 8 * 3 - 1, /* eight bytes; a longer field would push the columns apart */
};

struct decoder {
    bool json;
    struct conversation conversation;
    struct buffer unfinished; /* an unfinished frame, which the next line may go on with */
    size_t n_frames;
    bool all_valid;
};

static void print_frame(struct json_object *frame)
{
    CLEANUP(grid_clear) struct grid grid = { .n_columns = 3 };
    struct json_object *fields = json_get(frame, "fields");
    struct json_object *problems = json_get(frame, "problems");

    printf("%s%s: %s\n", json_get(frame, "framing") ? "RTU " : "", member_text(frame, "kind", ""),
           member_text(frame, "function_name", member_text(frame, "hex", "")));
    for (size_t i = 0; i < json_length(fields); i++) {
        struct json_object *field = json_object_array_get_idx(fields, i);
        const char *hex = member_text(field, "hex", "");
        grid_add_all(
            &grid,
            (const char *const[]){
                phrase_format("%.*s%s", HEX_SHOWN, hex, strlen(hex) > HEX_SHOWN ? " ..." : "").text,
                member_text(field, "name", ""), member_text(field, "meaning", "") });
    }
    grid_print(&grid, "  ");

    if (json_get(frame, "note"))
        printf("  note: %s\n", member_text(frame, "note", ""));
    for (size_t i = 0; i < json_length(problems); i++)
        printf("  wrong: %s\n", checked_json_text(json_object_array_get_idx(problems, i)));
}

static void decode_unfinished(struct decoder *decoder)
{
    const uint8_t *bytes = (const uint8_t *)checked_text(&decoder->unfinished);
    size_t used;

    for (size_t start = 0; start < decoder->unfinished.length; start += used) {
        JSON frame = dissect(&decoder->conversation, bytes + start,
                             decoder->unfinished.length - start, &used);
        CLEANUP(buffer_clear) struct buffer json = { 0 };

        json_append(&json, frame); /* which fails if the frame lacks a part */
        require_memory(frame && !json.failed);
        if (decoder->n_frames++ > 0 && !decoder->json)
            putchar('\n');
        if (decoder->json)
            puts(json.data);
        else
            print_frame(frame);
        decoder->all_valid &= json_length(json_get(frame, "problems")) == 0;
    }
    decoder->unfinished.length = 0;
    fflush(stdout);
}

static enum mbap_status status_of(const struct buffer *bytes)
{
    struct frame frame;

    return mbap_parse((const uint8_t *)buffer_text(bytes), bytes->length, &frame);
}

static bool completes(const struct buffer *bytes, const struct buffer *unfinished)
{
    struct frame frame = { 0 };

    mbap_parse((const uint8_t *)buffer_text(unfinished), unfinished->length, &frame);
    return unfinished->length > 0 && unfinished->length + bytes->length == frame.size;
}

/* A line that begins like a frame is one, unless it is just what the unfinished one lacks. */
static bool starts_frame(const struct buffer *bytes, const struct buffer *unfinished)
{
    return bytes->length >= MBAP_FRAME_SIZE_MIN && bytes->data[2] == 0 && bytes->data[3] == 0 &&
           status_of(bytes) != MBAP_BAD_LENGTH && !completes(bytes, unfinished);
}

static bool is_rtu_line(const struct buffer *bytes)
{
    return looks_like_rtu((const uint8_t *)buffer_text(bytes), bytes->length);
}

static void take_line(struct decoder *decoder, const char *line, size_t length)
{
    CLEANUP(buffer_clear) struct buffer bytes = { 0 };
    struct phrase error;
    bool readable = hex_line_read(&bytes, line, length, &error);

    require_memory(!bytes.failed);

    bool is_rtu = decoder->conversation.only_rtu ||
                  (is_rtu_line(&bytes) && !completes(&bytes, &decoder->unfinished));

    if (!readable || bytes.length == 0 || is_rtu || starts_frame(&bytes, &decoder->unfinished))
        decode_unfinished(decoder);
    if (!readable) {
        cli_error("%s", error.text);
        decoder->all_valid = false;
    }

    buffer_append(&decoder->unfinished, buffer_text(&bytes), bytes.length);
    if (is_rtu || status_of(&decoder->unfinished) != MBAP_INCOMPLETE)
        decode_unfinished(decoder);
}

static void take_text(struct decoder *decoder, const char *text)
{
    for (size_t length; *text != '\0'; text += length + (text[length] == '\n')) {
        length = strcspn(text, "\n");
        take_line(decoder, text, length);
    }
}

static bool has_direction(const char *word)
{
    return strcasestr(word, "tx") || strcasestr(word, "rx");
}

static bool has_bytes(const struct buffer *line)
{
    CLEANUP(buffer_clear) struct buffer bytes = { 0 };
    struct phrase error;

    if (line->length > LINE_SIZE_MAX)
        return true;

    bool readable = hex_line_read(&bytes, checked_text(line), line->length, &error);
    require_memory(!bytes.failed);
    return readable && bytes.length > MBAP_FRAME_SIZE_MIN / 2;
}

/* A frame may be one argument or many. The next starts at a Tx or Rx, or after a quoted one. */
static void take_arguments(struct decoder *decoder, const struct invocation *invocation)
{
    CLEANUP(buffer_clear) struct buffer line = { 0 };

    for (size_t i = 0; i < invocation->n_arguments; i++) {
        const char *word = invocation->arguments[i];
        bool is_last = i + 1 == invocation->n_arguments;

        buffer_format(&line, " %s", word);
        if (is_last || ((strchr(word, ' ') || has_direction(invocation->arguments[i + 1])) &&
                        has_bytes(&line))) {
            take_text(decoder, checked_text(&line));
            buffer_consume(&line, line.length);
        }
    }
}

static void take_input(struct decoder *decoder)
{
    static char line[LINE_SIZE_MAX + 2];

    while (fgets(line, sizeof(line), stdin)) {
        if (strlen(line) > LINE_SIZE_MAX) {
            cli_error("found a line of more than %d bytes, expected frames in hex", LINE_SIZE_MAX);
            decoder->all_valid = false;
            return;
        }
        take_line(decoder, line, strcspn(line, "\n"));
    }
}

int command_decode(const struct invocation *invocation)
{
    struct decoder decoder = { .json = invocation->json,
                               .conversation.only_rtu = invocation->rtu,
                               .all_valid = true };

    if (invocation->n_arguments == 0 ||
        (invocation->n_arguments == 1 && strcmp(invocation->arguments[0], "-") == 0))
        take_input(&decoder);
    else
        take_arguments(&decoder, invocation);
    decode_unfinished(&decoder);
    buffer_clear(&decoder.unfinished);

    if (decoder.n_frames == 0 && decoder.all_valid)
        cli_error("found no bytes, expected frames in hex");
    return decoder.n_frames > 0 && decoder.all_valid ? EXIT_SUCCESS : EXIT_FAILURE;
}
