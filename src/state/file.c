#include "state/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "state/schema.h"
#include "util/buffer.h"
#include "util/folders.h"
#include "util/log.h"

#define ELSEWHERE "; another folder goes after --state-dir"

/* In SQLite's file format, two bytes say whether the file has a write-ahead log. */
enum {
    HEADER_MODE_OFFSET = 18,
    HEADER_MODE_NO_LOG = 1,
};

struct paths {
    struct buffer file;
    struct buffer log; /* SQLite's write-ahead log */
    struct buffer draft;
};

static void paths_clear(struct paths *paths)
{
    buffer_clear(&paths->file);
    buffer_clear(&paths->log);
    buffer_clear(&paths->draft);
}

static bool install_draft(const char *folder, const struct paths *paths)
{
    const char *draft = paths->draft.data;

    unlink(paths->log.data); /* of a file that somebody has deleted */
    if (renameat2(AT_FDCWD, draft, AT_FDCWD, paths->file.data, RENAME_NOREPLACE) < 0 &&
        (errno != EINVAL || rename(draft, paths->file.data) < 0))
        return false;

    sync_folder(phrase_format("%s/..", folder).text); /* the folder may be new too */
    return sync_folder(folder);
}

/* Made under another name, so that a file by the real one is always whole, or else damaged. */
static struct phrase create(const char *folder, const struct paths *paths)
{
    sqlite3 *draft = NULL;
    int result = make_parent_folders(paths->file.data);

    if (result < 0)
        return phrase_format("its folder can't be made: %s" ELSEWHERE, strerror(-result));

    int fd = open(paths->draft.data, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (fd < 0)
        return phrase_format("%s" ELSEWHERE, strerror(errno));
    close(fd);

    int code = sqlite3_open_v2(paths->draft.data, &draft, SQLITE_OPEN_READWRITE, NULL);
    if (code == SQLITE_OK)
        code = sqlite3_exec(draft, "BEGIN", NULL, NULL, NULL);
    if (code == SQLITE_OK)
        code = schema_upgrade(draft, 0);
    if (code == SQLITE_OK)
        code = sqlite3_exec(draft, "COMMIT", NULL, NULL, NULL);
    sqlite3_close(draft);

    const char *failure = code != SQLITE_OK              ? sqlite3_errstr(code)
                          : install_draft(folder, paths) ? ""
                                                         : strerror(errno);
    unlink(paths->draft.data);
    return phrase_format("%s", failure);
}

/* The first column of the first row. */
static int query(sqlite3 *connection, const char *sql, struct phrase *answer)
{
    sqlite3_stmt *statement = NULL;
    int code = sqlite3_prepare_v2(connection, sql, -1, &statement, NULL);

    if (code == SQLITE_OK)
        code = sqlite3_step(statement);

    const unsigned char *text = code == SQLITE_ROW ? sqlite3_column_text(statement, 0) : NULL;
    *answer = phrase_format("%s", text ? (const char *)text : "");
    sqlite3_finalize(statement);
    return code == SQLITE_ROW || code == SQLITE_DONE ? SQLITE_OK : code;
}

static struct phrase explain(sqlite3 *connection, int code)
{
    if (code == SQLITE_BUSY)
        return phrase_format("another process is using it; give each modbusd its own --state-dir");
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB)
        return phrase_format(FILE_IS_CORRUPT);
    if (code == SQLITE_CANTOPEN && sqlite3_system_errno(connection) != 0)
        return phrase_format("%s" ELSEWHERE, strerror(sqlite3_system_errno(connection)));
    return phrase_format("%s", sqlite3_errstr(code));
}

/* SQLite reads what is missing of the last page as zeros. With a log, the page may be in there. */
static bool is_cut_short(sqlite3 *connection)
{
    const char *path = sqlite3_db_filename(connection, "main");
    struct phrase page_size;
    struct stat status;

    if (stat(sqlite3_filename_wal(path), &status) == 0 && status.st_size > 0)
        return false;
    return query(connection, "PRAGMA page_size", &page_size) == SQLITE_OK &&
           stat(path, &status) == 0 &&
           status.st_size % MAX(1, strtol(page_size.text, NULL, 10)) != 0;
}

/* Returns what is wrong, or nothing. */
static struct phrase verify(struct file *file)
{
    sqlite3 *connection = file->connection;
    struct phrase id;
    struct phrase version;
    struct phrase answer;

    /*
     * Exclusive locking also spares the log its shared-memory file, for which a full disk has no
     * room.
     */
    int code = query(connection, "PRAGMA locking_mode = EXCLUSIVE", &answer);
    if (code == SQLITE_OK)
        code = query(connection, "PRAGMA application_id", &id);
    if (code == SQLITE_OK)
        code = query(connection, "PRAGMA user_version", &version);
    if (code != SQLITE_OK)
        return explain(connection, code);

    file->version = (int)strtol(version.text, NULL, 10);
    if (file->version > SCHEMA_VERSION)
        return phrase_format("it is from a newer modbusd (schema version %s; this one reads %d). "
                             "Upgrade modbusd, or move it away",
                             version.text, SCHEMA_VERSION);
    if (strtol(id.text, NULL, 10) != APPLICATION_ID || file->version < 1)
        return explain(connection, SQLITE_NOTADB);

    code = query(connection, "PRAGMA integrity_check(1)", &answer);
    if (code == SQLITE_OK && (strcmp(answer.text, "ok") != 0 || is_cut_short(connection)))
        code = SQLITE_CORRUPT;
    if (code == SQLITE_OK && sqlite3_db_readonly(connection, "main") == 1)
        code = SQLITE_READONLY;
    /* With no log, reading takes only a shared lock. */
    if (code == SQLITE_OK)
        code = sqlite3_exec(connection, "PRAGMA synchronous = FULL; BEGIN EXCLUSIVE; COMMIT", NULL,
                            NULL, NULL);
    return code == SQLITE_OK ? (struct phrase){ "" } : explain(connection, code);
}

static const char *log_path(const struct file *file)
{
    return sqlite3_filename_wal(sqlite3_db_filename(file->connection, "main"));
}

/*
 * Returns the log's inode, or 0 if there is none. It asks for nothing else: once a file's times
 * have been read, Linux updates them at its next write, which slows every commit.
 */
static ino_t find_log(const struct file *file)
{
    struct statx status;

    return statx(AT_FDCWD, log_path(file), 0, STATX_INO, &status) == 0 ? status.stx_ino : 0;
}

struct phrase file_open_existing(struct file *file, const char *path)
{
    struct phrase mode;
    /* One thread at a time uses a connection, so SQLite need not lock it for every call. */
    int code =
        sqlite3_open_v2(path, &file->connection, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL);

    if (code == SQLITE_OK)
        code = sqlite3_db_config(file->connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);

    struct phrase failure = code == SQLITE_OK ? verify(file) : explain(file->connection, code);
    if (failure.text[0] != '\0')
        file_close(file);
    else if (query(file->connection, "PRAGMA journal_mode", &mode) == SQLITE_OK)
        file->has_log = strcmp(mode.text, "wal") == 0;
    file->log_inode = file->has_log ? find_log(file) : 0;
    return failure;
}

/*
 * SQLite would lay any log that it finds over the file, even one that a crash left before the file
 * was replaced by a backup. The header of a backup, or of a file that was closed, denies having
 * one.
 */
static struct phrase set_stale_log_aside(const struct paths *paths)
{
    CLEANUP(closep) int fd = open(paths->file.data, O_RDONLY | O_CLOEXEC);
    CLEANUP(buffer_clear) struct buffer aside = { 0 };
    uint8_t mode = 0;

    if (access(paths->log.data, F_OK) < 0 || pread(fd, &mode, 1, HEADER_MODE_OFFSET) != 1 ||
        mode != HEADER_MODE_NO_LOG)
        return (struct phrase){ "" };

    buffer_format(&aside, "%s.foreign", paths->log.data);
    if (aside.failed || rename(paths->log.data, aside.data) < 0)
        return phrase_format("the log beside it is another file's, and can't be moved: %s",
                             strerror(errno));
    log_entry(LOG_LEVEL_WARNING, (struct log_fields){ .event = "storage" },
              "%s was left by an earlier database, and is now %s", paths->log.data, aside.data);
    return (struct phrase){ "" };
}

bool file_open(struct file *file, const char *folder, struct phrase *error)
{
    CLEANUP(paths_clear) struct paths paths = { 0 };
    struct phrase failure;

    /* A name that starts with "file:" would be a URI to SQLite. */
    buffer_format(&paths.file, "%s%s/" FILE_NAME, folder[0] == '/' ? "" : "./", folder);
    buffer_format(&paths.log, "%s-wal", buffer_text(&paths.file));
    buffer_format(&paths.draft, "%s.new%d", buffer_text(&paths.file), getpid());

    if (paths.file.failed || paths.log.failed || paths.draft.failed)
        failure = phrase_format("out of memory");
    else if (access(paths.file.data, F_OK) < 0 && (errno == ENOENT || errno == ENOTDIR))
        failure = create(folder, &paths);
    else
        failure = set_stale_log_aside(&paths);
    if (failure.text[0] == '\0')
        failure = file_open_existing(file, paths.file.data);

    *error = phrase_format("cannot use the state database %s: %s", buffer_text(&paths.file),
                           failure.text);
    return file->connection != NULL;
}

void file_mark_verified(struct file *file)
{
    sqlite3_db_config(file->connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    file->is_verified = true;
}

bool file_has_moved(const struct file *file)
{
    int moved = 0;

    sqlite3_file_control(file->connection, "main", SQLITE_FCNTL_HAS_MOVED, &moved);
    return moved != 0;
}

static int set_journal_mode(struct file *file, const char *mode)
{
    struct phrase answer;
    int code =
        query(file->connection, phrase_format("PRAGMA journal_mode = %s", mode).text, &answer);

    return code == SQLITE_OK && strcmp(answer.text, mode) != 0 ? SQLITE_CANTOPEN : code;
}

/* Moves all that the log holds into the file. */
static int end_log(struct file *file)
{
    int code = set_journal_mode(file, "memory");

    if (code == SQLITE_OK) {
        file->has_log = false;
        file->log_inode = 0;
    }
    return code;
}

/* Starting a log changes two bytes of the header, which need no journal file to be safe. */
int file_prepare_commit(struct file *file)
{
    int code = file->has_log ? SQLITE_OK : set_journal_mode(file, "memory");

    if (code == SQLITE_OK && !file->has_log)
        code = set_journal_mode(file, "wal");
    file->has_log = code == SQLITE_OK;
    return code;
}

int file_finish_commit(struct file *file)
{
    ino_t inode = find_log(file);

    if (file->log_inode == 0)
        file->log_inode = inode; /* this commit has made it */
    if (inode != 0 && inode == file->log_inode)
        return SQLITE_OK;

    int code = end_log(file);
    if (code == SQLITE_OK)
        log_entry(LOG_LEVEL_WARNING, (struct log_fields){ .event = "storage" },
                  "%s was deleted or replaced while in use; its values have been saved",
                  log_path(file));
    return code;
}

void file_discard_failed_commit(struct file *file)
{
    /* Any transaction is logged over it, even if its own sync fails. This one changes nothing. */
    if (file->has_log)
        schema_set_version(file->connection, file->version);
}

void file_close(struct file *file)
{
    const char *path = file->connection ? sqlite3_db_filename(file->connection, "main") : NULL;
    struct stat status;

    if (file->is_verified && file->has_log && !file_has_moved(file))
        end_log(file);

    /* Merely looking makes an empty log. If the file is busy, though, the log is another's. */
    if (path && path[0] != '\0' && sqlite3_errcode(file->connection) != SQLITE_BUSY &&
        stat(log_path(file), &status) == 0 && status.st_size == 0)
        unlink(log_path(file));
    sqlite3_close(file->connection);
    *file = (struct file){ 0 };
}

void file_header_drop_log(uint8_t header[static FILE_HEADER_SIZE])
{
    memset(header + HEADER_MODE_OFFSET, HEADER_MODE_NO_LOG, 2);
}
