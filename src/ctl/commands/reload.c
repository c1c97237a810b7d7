/* The command `reload`: has the daemon read its config again, and prints what changed. */
#include <stdio.h>

#include "ctl/commands/commands.h"
#include "ctl/output.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"

/* The daemon lists the first of them, and counts them all. */
static void print_lines(FILE *stream, struct json_object *reply, const char *key, const char *label)
{
    struct json_object *lines = json_get(reply, key);
    size_t count = (size_t)json_object_get_int64(json_get(json_get(reply, "counts"), key));
    char line[2048];

    for (size_t i = 0; i < json_length(lines); i++) {
        const char *text = json_object_get_string(json_object_array_get_idx(lines, i));
        text_escape(line, sizeof(line), text, strlen(text));
        fprintf(stream, "%s%s\n", label, line);
    }
    if (count > json_length(lines))
        fprintf(stream, "%sand %zu more\n", label, count - json_length(lines));
}

int command_reload(const struct invocation *invocation)
{
    JSON reply = NULL;
    bool done =
        api_client_request(invocation->api, "POST", "/v1/reload", NULL, &reply) == API_RESULT_OK;
    struct json_object *counts = json_get(reply, "counts");

    if (!counts)
        return api_client_report_error(invocation->api);

    if (invocation->json)
        print_json(reply);
    print_lines(stderr, reply, "errors", "");
    print_lines(stderr, reply, "warnings", "");
    if (!done) {
        cli_error("the reload failed; the old config goes on serving");
        return EXIT_FAILURE;
    }

    if (!invocation->json) {
        print_lines(stdout, reply, "added", "added ");
        print_lines(stdout, reply, "removed", "removed ");
        print_lines(stdout, reply, "reset", "reset ");
        print_lines(stdout, reply, "changed", "changed ");
        printf("reloaded: %s added, %s removed, %s reset", member_text(counts, "added", "0"),
               member_text(counts, "removed", "0"), member_text(counts, "reset", "0"));
        if (json_object_get_int64(json_get(counts, "changed")) > 0)
            printf(", %s changed", member_text(counts, "changed", "0"));
        putchar('\n');
    }
    return EXIT_SUCCESS;
}
