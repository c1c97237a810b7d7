#include "state/folder.h"

#include <sys/stat.h>

#include "util/folders.h"

bool user_runs_system_daemon(void)
{
    struct stat status;

    return geteuid() == 0 ||
           (stat(SERVICE_RUNTIME_FOLDER, &status) == 0 && status.st_uid == geteuid());
}

struct phrase state_folder_of_user(void)
{
    const char *xdg = folder_from_environment("XDG_STATE_HOME");
    const char *home = folder_from_environment("HOME");

    return xdg ? phrase_format("%s/modbusd", xdg)
               : phrase_format("%s/.local/state/modbusd", home ? home : "");
}

struct phrase state_folder_for_daemon(void)
{
    return user_runs_system_daemon() ? phrase_format("/var/lib/modbusd") : state_folder_of_user();
}
