#include "state/backup.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>

#include "state/database.h"
#include "state/file.h"
#include "util/descriptors.h"
#include "util/folders.h"

#define NO_BACKUP "it is damaged, or is no backup of modbusd's"

struct path {
    char text[PATH_MAX];
};

/* One that is too long is empty, and so leads nowhere. SQLite takes "file:" for a URI's start. */
static struct path path_join(const char *start, const char *end)
{
    struct path path;

    if (snprintf(path.text, sizeof(path.text), "%s%s%s", *start == '/' || *start == '.' ? "" : "./",
                 start, end) >= (int)sizeof(path.text))
        path.text[0] = '\0';
    return path;
}

static int fail(struct phrase *error, const char *path, const char *cause)
{
    *error = phrase_format("%s: %s", path, cause);
    return -1;
}

/* A lock on all of a file meets SQLite's, even on one that is too damaged for SQLite to open. */
static int lock_unless_in_use(const char *path, struct phrase *error)
{
    CLEANUP(closep) int fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    struct stat status;

    if (fd < 0 || fstat(fd, &status) < 0)
        return fail(error, path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return fail(error, path, "it is not a regular file");
    if (fcntl(fd, F_SETLK, &(struct flock){ .l_type = F_WRLCK }) < 0)
        return fail(error, path, "modbusd is using it, and must be stopped first");
    return take_fd(&fd);
}

/*
 * Makes a file by a new name that starts like `draft`. Returns its rows, or -1 with no file left.
 */
static int write_draft(struct path *draft, uint8_t *bytes, size_t size, struct phrase *cause)
{
    int count = -1;

    *cause = phrase_format(NO_BACKUP);
    if (size < FILE_HEADER_SIZE)
        return -1;
    file_header_drop_log(bytes);

    int fd = mkostemp(draft->text, O_CLOEXEC);
    if (fd < 0 || !descriptor_write_all(fd, bytes, size) || fsync(fd) < 0)
        *cause = phrase_format("cannot write %s: %s", draft->text, strerror(errno));
    else if ((count = database_verify(draft->text, cause)) < 0 &&
             strcmp(cause->text, FILE_IS_CORRUPT) == 0)
        *cause = phrase_format(NO_BACKUP);

    if (fd >= 0 && count < 0)
        unlink(draft->text);
    closep(&fd);
    return count;
}

static bool rename_and_sync(const char *from, struct path to)
{
    return rename(from, to.text) == 0 && sync_folder(dirname(to.text));
}

int backup_save(const char *path, uint8_t *bytes, size_t size, struct phrase *error)
{
    bool exists = access(path, F_OK) == 0;
    CLEANUP(closep) int lock = exists ? lock_unless_in_use(path, error) : -1;
    struct path draft = path_join(path, ".XXXXXX");
    struct phrase cause;

    if (exists && lock < 0)
        return -1;
    if (fnmatch("*-wal", path, 0) == 0)
        return fail(error, path, "a name that ends in -wal is that of a database's log");

    int count = write_draft(&draft, bytes, size, &cause);
    if (count < 0)
        return fail(error, path, cause.text);
    if (!rename_and_sync(draft.text, path_join(path, "")))
        count = fail(error, path, strerror(errno));
    unlink(draft.text);
    return count;
}

static int copy_to_draft(const char *path, struct path *draft, struct phrase *error)
{
    CLEANUP(closep) int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat status;
    struct stat log;
    struct phrase cause;

    if (fd < 0 || fstat(fd, &status) < 0)
        return fail(error, path, strerror(errno));
    if (stat(path_join(path, "-wal").text, &log) == 0 && log.st_size > 0)
        return fail(error, path,
                    "part of it is in the -wal file beside it; put both in the state folder "
                    "instead, as " FILE_NAME " and " FILE_NAME "-wal");

    size_t size = (size_t)status.st_size;
    uint8_t *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE, fd, 0);
    if (bytes == MAP_FAILED)
        return fail(error, path, NO_BACKUP);

    int count = write_draft(draft, bytes, size, &cause);
    munmap(bytes, size);
    return count < 0 ? fail(error, path, cause.text) : count;
}

/* With its log, under a name that has the time and is not yet taken. */
static bool move_away(const char *path, struct phrase *replaced)
{
    struct path moved;
    time_t moment = time(NULL);

    do {
        char suffix[sizeof(".replaced-20260301T120000Z")];
        struct tm parts;

        strftime(suffix, sizeof(suffix), ".replaced-%Y%m%dT%H%M%SZ", gmtime_r(&moment, &parts));
        moved = path_join(path, suffix);
        moment++;
    } while (access(moved.text, F_OK) == 0);

    if (rename(path, moved.text) < 0)
        return false;
    *replaced = phrase_format("%s", moved.text);
    return rename(path_join(path, "-wal").text, path_join(moved.text, "-wal").text) == 0 ||
           errno == ENOENT;
}

/* Root restores for the service, whose user must then be able to write the file. */
static bool give_to_owner_of(const char *folder, const char *path)
{
    struct stat status;

    return geteuid() != 0 ||
           (stat(folder, &status) == 0 && lchown(path, status.st_uid, status.st_gid) == 0);
}

int backup_restore(const char *path, const char *folder, struct phrase *replaced,
                   struct phrase *error)
{
    struct path database = path_join(folder, "/" FILE_NAME);
    struct path draft = path_join(database.text, ".XXXXXX");
    int result = make_parent_folders(database.text);
    bool exists = access(database.text, F_OK) == 0;

    replaced->text[0] = '\0';
    if (result < 0)
        return fail(error, folder, strerror(-result));

    CLEANUP(closep) int lock = exists ? lock_unless_in_use(database.text, error) : -1;
    int count = exists && lock < 0 ? -1 : copy_to_draft(path, &draft, error);
    if (count < 0)
        return -1;

    if (!give_to_owner_of(folder, draft.text) || (exists && !move_away(database.text, replaced)) ||
        !rename_and_sync(draft.text, database))
        count = fail(error, database.text, strerror(errno));
    unlink(draft.text);
    return count;
}
