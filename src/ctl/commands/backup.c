/* The commands `backup` and `restore`: save the retained values to a file, and put them back. */
#include <stdio.h>

#include "ctl/commands/commands.h"
#include "state/backup.h"
#include "state/folder.h"
#include "util/cli/messages.h"

static bool has_one_file(const struct invocation *invocation)
{
    if (invocation->n_arguments > 1)
        cli_error("found %zu files, expected one", invocation->n_arguments);
    return invocation->n_arguments == 1;
}

static int report(int count, const char *verb, const struct phrase *error)
{
    if (count < 0)
        cli_error("nothing was %s: %s", verb, error->text);
    else
        printf("%s the values of %d retained point%s\n", verb, count, plural((size_t)count));
    return count < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_backup(const struct invocation *invocation)
{
    CLEANUP(buffer_clear) struct buffer bytes = { 0 };
    struct phrase error;

    if (!has_one_file(invocation))
        return EXIT_USAGE;
    if (api_client_download(invocation->api, "/v1/backup", &bytes) != API_RESULT_OK)
        return api_client_report_error(invocation->api);
    return report(
        backup_save(invocation->arguments[0], (uint8_t *)bytes.data, bytes.length, &error), "saved",
        &error);
}

int command_restore(const struct invocation *invocation)
{
    struct phrase default_path = state_folder_for_daemon();
    const char *folder = invocation->state_folder ? invocation->state_folder : default_path.text;
    struct phrase replaced;
    struct phrase error;

    if (!has_one_file(invocation))
        return EXIT_USAGE;
    if (*folder == '\0') {
        cli_error("--state-dir needs a folder");
        return EXIT_USAGE;
    }

    int count = backup_restore(invocation->arguments[0], folder, &replaced, &error);
    if (replaced.text[0] != '\0')
        cli_note("the database that was there is now %s", replaced.text);
    else if (count >= 0)
        cli_note("%s had no database; if modbusd uses another folder, name it after --state-dir",
                 folder);
    return report(count, "restored", &error);
}
