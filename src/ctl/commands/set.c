/* The command `set`: writes values, from arguments or from lines on standard input. */
#include <errno.h>
#include <limits.h>
#include <sys/stat.h>

#include "ctl/commands/commands.h"
#include "ctl/output.h"
#include "ctl/pairs.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"

#define POINTS_PATH "/v1/points?values=text"

enum {
    READ_SIZE = 64 * 1024,
    LINE_MEBIBYTES_MAX = 2,
    LINES_PER_REQUEST = 256, /* few enough that a request holds up no Modbus client for long */
};

/* Lines that have been read, and are sent as soon as no more are at hand. */
struct line_sender {
    struct api_client *api;
    struct json_object *changes;
    size_t numbers[LINES_PER_REQUEST];
    size_t n_lines;
    size_t n_applied;
    size_t n_failed;
    bool skipping; /* the rest of a line that is too long */
};

static void fail_line(struct line_sender *sender, size_t number, const char *error)
{
    cli_error("line %zu: %s", number, error);
    sender->n_failed++;
}

static void send_changes(struct line_sender *sender)
{
    JSON changes = TAKE(sender->changes);
    JSON reply = NULL;
    size_t count = json_length(changes);

    if (count == 0)
        return;
    if (api_client_request(sender->api, "POST", POINTS_PATH, changes, &reply) != API_RESULT_OK) {
        if (count == 1)
            cli_error("line %zu: %s", sender->numbers[0], api_client_error(sender->api));
        else
            cli_error("lines %zu to %zu: %s", sender->numbers[0], sender->numbers[count - 1],
                      api_client_error(sender->api));
        sender->n_failed += count;
        return;
    }

    struct json_object *errors = json_get(reply, "errors");
    for (size_t i = 0; i < json_length(errors); i++) {
        struct json_object *error = json_object_array_get_idx(errors, i);
        size_t index = (size_t)json_object_get_int(json_get(error, "index"));
        fail_line(sender, index < count ? sender->numbers[index] : 0,
                  member_text(error, "error", ""));
    }
    sender->n_applied += count - json_length(errors);
}

/* What came before is sent first, so that errors are reported in order. */
static void refuse_line(struct line_sender *sender, const char *error)
{
    send_changes(sender);
    fail_line(sender, sender->n_lines, error);
}

static void take_line(struct line_sender *sender, char *line, size_t length)
{
    JSON change = json_object_new_object();
    struct phrase error;

    require_memory(change);
    sender->n_lines++;
    if (!pairs_add_line(change, line, length, &error)) {
        refuse_line(sender, error.text);
        return;
    }
    if (json_object_object_length(change) == 0)
        return;

    if (!sender->changes)
        sender->changes = json_object_new_array();
    sender->numbers[json_length(sender->changes)] = sender->n_lines;
    require_memory(sender->changes && json_object_array_add(sender->changes, TAKE(change)) == 0);
    if (json_length(sender->changes) == LINES_PER_REQUEST)
        send_changes(sender);
}

/* Takes the whole lines at the start of `input`. Its first `n_searched` bytes hold no newline. */
static void take_lines(struct line_sender *sender, struct buffer *input, size_t n_searched)
{
    size_t start = 0;

    for (char *end; (end = memchr(input->data + n_searched, '\n', input->length - n_searched));
         n_searched = start) {
        *end = '\0';
        if (!sender->skipping)
            take_line(sender, input->data + start, (size_t)(end - input->data) - start);
        sender->skipping = false;
        start = (size_t)(end + 1 - input->data);
    }

    if (input->length - start > (size_t)LINE_MEBIBYTES_MAX << 20 && !sender->skipping) {
        sender->n_lines++;
        sender->skipping = true;
        refuse_line(sender, phrase_format("it is longer than %d MiB", LINE_MEBIBYTES_MAX).text);
    }
    buffer_consume(input, sender->skipping ? input->length : start);
    send_changes(sender);
}

/*
 * A writer that is killed leaves its last full buffer in the pipe, so "flow 6" may be "flow 61.2".
 */
static bool seems_cut_off(size_t n_read)
{
    struct stat status;

    return n_read % PIPE_BUF == 0 && fstat(STDIN_FILENO, &status) == 0 && !S_ISREG(status.st_mode);
}

/* Returns 0 at the end of the input, or a negative errno. */
static int send_input(struct line_sender *sender)
{
    CLEANUP(buffer_clear) struct buffer input = { 0 };

    for (size_t n_read = 0;;) {
        size_t n_searched = input.length;
        char *room = buffer_reserve(&input, READ_SIZE);
        ssize_t size = room ? read(STDIN_FILENO, room, READ_SIZE) : -1;

        if (size < 0)
            return room ? -errno : -ENOMEM;
        buffer_commit(&input, (size_t)size);
        n_read += (size_t)size;
        if (size == 0 && input.length > 0 && seems_cut_off(n_read)) {
            fail_line(sender, sender->n_lines + 1,
                      "it has no line end, and seems to have been cut off");
            return 0;
        }
        if (size == 0)
            buffer_append_text(&input, "\n");
        take_lines(sender, &input, n_searched);
        if (size == 0)
            return 0;
    }
}

static int set_from_input(const struct invocation *invocation)
{
    struct line_sender sender = { .api = invocation->api };
    JSON status = NULL;
    JSON summary = json_object_new_object();

    /* A daemon that goes away later is waited for; one that isn't there at all is a mistake. */
    if (api_client_request(sender.api, "GET", "/v1/status", NULL, &status) != API_RESULT_OK)
        return api_client_report_error(sender.api);

    int result = send_input(&sender);
    if (result < 0)
        cli_error("cannot read the input: %s", strerror(-result));

    json_set_count(summary, "applied", sender.n_applied);
    json_set_count(summary, "failed", sender.n_failed);
    require_memory(summary);
    if (invocation->json)
        print_json(summary);
    return result < 0 || sender.n_failed > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_set(const struct invocation *invocation)
{
    char **arguments = invocation->arguments;
    JSON change = json_object_new_object();
    JSON reply = NULL;
    struct phrase error;

    if (strcmp(arguments[0], "-") == 0 && invocation->n_arguments == 1)
        return set_from_input(invocation);
    if (strcmp(arguments[0], "-") == 0) {
        cli_error("set - takes nothing after it; options go before");
        return EXIT_USAGE;
    }
    if (invocation->n_arguments % 2 != 0) {
        cli_error("%s has no value; set takes POINT VALUE pairs, or -",
                  arguments[invocation->n_arguments - 1]);
        return EXIT_USAGE;
    }

    for (size_t i = 0; i < invocation->n_arguments; i += 2) {
        if (!pairs_add(change, arguments[i], arguments[i + 1], &error)) {
            cli_error("%s", error.text);
            return EXIT_FAILURE;
        }
    }
    if (api_client_request(invocation->api, "PATCH", POINTS_PATH, change, &reply) != API_RESULT_OK)
        return api_client_report_error(invocation->api);
    if (invocation->json)
        print_json(reply);
    return EXIT_SUCCESS;
}
