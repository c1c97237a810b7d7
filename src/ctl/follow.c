#include "ctl/follow.h"

#include <stdio.h>

#include "util/cli/memory.h"
#include "util/cli/messages.h"

#define DATA_PREFIX "data: "

enum {
    RETRY_USEC = 100000,
};

struct follower {
    bool json;
    void (*print)(struct json_object *event);
    bool has_listened;
    bool listening;
};

static void on_line(void *context, const char *line)
{
    struct follower *follower = context;

    if (!follower->listening && follower->has_listened)
        cli_error("connected again; what happened meanwhile was not seen");
    follower->listening = follower->has_listened = true;
    if (strncmp(line, DATA_PREFIX, strlen(DATA_PREFIX)) != 0)
        return;

    line += strlen(DATA_PREFIX);
    if (follower->json) {
        puts(line);
        return;
    }

    JSON event = parse_reply(line);
    if (strcmp(member_text(event, "event", ""), "lost") == 0)
        cli_error("lost %s events, which came faster than they were read",
                  member_text(event, "count", ""));
    else if (strcmp(member_text(event, "event", ""), "reload") == 0)
        cli_error("modbusd has reloaded its config");
    else
        follower->print(event);
}

int follow_events(struct api_client *api, bool json, const struct buffer *path,
                  void (*print)(struct json_object *))
{
    struct follower follower = { .json = json, .print = print };

    while (api_client_read_lines(api, checked_text(path), true, on_line, &follower) !=
               API_RESULT_REFUSED &&
           follower.has_listened) {
        if (follower.listening)
            cli_error("modbusd went away; waiting for it");
        follower.listening = false;
        usleep(RETRY_USEC);
    }
    return api_client_report_error(api);
}
