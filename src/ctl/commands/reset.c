/* The command `reset`: gives retained points their configured values again. */
#include "ctl/commands/commands.h"
#include "ctl/output.h"
#include "util/cli/memory.h"

int command_reset(const struct invocation *invocation)
{
    int status = EXIT_SUCCESS;

    for (size_t i = 0; i < invocation->n_arguments; i++) {
        CLEANUP(buffer_clear) struct buffer path = { 0 };
        JSON reply = NULL;

        buffer_append_text(&path, "/v1/retained/");
        path_add_text(&path, invocation->arguments[i]);
        if (api_client_request(invocation->api, "DELETE", checked_text(&path), NULL, &reply) !=
            API_RESULT_OK)
            status = api_client_report_error(invocation->api);
        else if (invocation->json)
            print_json(reply);
    }
    return status;
}
