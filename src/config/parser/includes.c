#include "config/parser/includes.h"

#include <errno.h>
#include <limits.h>

#include "util/text.h"
#include "version.h"

#define METERS_FOLDER "meters/"

static const char *keep_path(struct includes *includes, const char *path)
{
    CLEANUP(freep) char *copy = strdup(path);

    buffer_append(includes->paths, &copy, sizeof(copy));
    return includes->paths->failed ? NULL : TAKE(copy);
}

static bool is_open(const struct includes *includes, const struct stat *status)
{
    for (size_t i = 0; i < includes->depth; i++) {
        const struct stat *other = &includes->files[i].contents.status;
        if (other->st_dev == status->st_dev && other->st_ino == status->st_ino)
            return true;
    }
    return false;
}

static void report_unreadable(struct includes *includes, const char *path, struct location location,
                              int error)
{
    struct problems *problems = includes->problems;

    includes->past_limits = error == -EFBIG || error == -ENOMEM;
    if (error == -ENOMEM)
        problems->out_of_memory = true;
    else if (error == -EFBIG)
        problems_add(problems, location,
                     "found more than %d MiB of config, expected at most that, includes counted in",
                     CONFIG_MEBIBYTES_MAX);
    else if (includes->depth == 0)
        problems_add(problems, location, "cannot read the config: %s", text_file_error(error));
    else
        problems_add(problems, location,
                     "found an @include of \"%s\", expected a readable text file: %s", path,
                     text_file_error(error));
}

static bool push_file(struct includes *includes, const char *path, enum text_file_kind kind,
                      struct location location)
{
    CLEANUP(text_file_clear) struct text_file contents = { 0 };
    const char *kept = keep_path(includes, path);
    int result = kept ? text_file_read(&contents, path, kind, includes->size_left) : -ENOMEM;

    includes->size_left -= result == -EFBIG ? 0 : contents.size_on_disk;
    if (result < 0) {
        report_unreadable(includes, path, location, result);
        return false;
    }
    if (is_open(includes, &contents.status)) {
        problems_add(includes->problems, location,
                     "found that \"%s\" includes itself, expected no loop of includes", path);
        return false;
    }

    struct open_file *file = &includes->files[includes->depth++];
    *file = (struct open_file){ .path = kept,
                                .contents = contents,
                                .lexer = { .next = contents.text.data, .line = 1 } };
    contents = (struct text_file){ 0 };
    return true;
}

/* A relative path starts at the folder of the file that names it. */
static void resolve_path(struct buffer *path, const char *parent, struct token quoted)
{
    text_file_start_path(path, parent, quoted.text + 1);
    for (size_t i = 1; i + 1 < quoted.length; i++) {
        i += quoted.text[i] == '\\' && strchr("\\\"", quoted.text[i + 1]);
        buffer_append(path, &quoted.text[i], 1);
    }
}

/* Whether a folder's entry is there, readable or not: a link to nowhere counts. */
static bool exists(const char *path)
{
    struct stat unused;

    return lstat(path, &unused) == 0 || (errno != ENOENT && errno != ENOTDIR);
}

/* A file in "meters/" that isn't beside the config is one of the installed maps. */
static bool find_meter(struct includes *includes, struct buffer *path, struct location location,
                       struct token quoted)
{
    CLEANUP(buffer_clear) struct buffer installed = { 0 };

    if (strncmp(quoted.text + 1, METERS_FOLDER, strlen(METERS_FOLDER)) != 0 || path->failed ||
        exists(path->data))
        return true;

    resolve_path(&installed, MODBUSD_DATA_PATH "/", quoted);
    if (!installed.failed && !exists(installed.data)) {
        problems_add(includes->problems, location,
                     "found an @include of \"%s\", expected that file or \"%s\": there is neither",
                     path->data, installed.data);
        return false;
    }
    buffer_clear(path);
    *path = installed;
    installed = (struct buffer){ 0 };
    return true;
}

static bool include(struct includes *includes, struct location location)
{
    CLEANUP(buffer_clear) struct buffer path = { 0 };
    struct token quoted = lexer_next(includes_lexer(includes));

    if (quoted.kind != TOKEN_STRING || quoted.length > PATH_MAX) {
        problems_add(includes->problems, location,
                     "found @include %s, expected a path in straight double quotes",
                     text_excerpt(quoted.text, quoted.length).text);
        return false;
    }
    if (++includes->count > CONFIG_INCLUDES_MAX) {
        problems_add(includes->problems, location,
                     "found more than %d includes, expected at most that", CONFIG_INCLUDES_MAX);
        includes->past_limits = true;
        return false;
    }
    if (includes->depth == ARRAY_SIZE(includes->files)) {
        problems_add(includes->problems, location,
                     "found includes nested more than %d deep, expected at most that",
                     CONFIG_INCLUDE_DEPTH_MAX);
        return false;
    }

    resolve_path(&path, location.file, quoted);
    if (!find_meter(includes, &path, location, quoted))
        return false;
    includes->problems->out_of_memory |= path.failed;
    return !path.failed && push_file(includes, path.data, TEXT_FILE_REGULAR, location);
}

bool includes_open(struct includes *includes, const char *path, enum text_file_kind kind,
                   struct buffer *paths, struct problems *problems)
{
    *includes = (struct includes){
        .problems = problems,
        .paths = paths,
        .size_left = (size_t)CONFIG_MEBIBYTES_MAX << 20,
    };
    return push_file(includes, path, kind, (struct location){ .file = path });
}

void includes_clear(struct includes *includes)
{
    while (includes->depth > 0)
        text_file_clear(&includes->files[--includes->depth].contents);
}

static bool is_include(struct token token)
{
    return token.kind == TOKEN_WORD && token.length == strlen("@include") &&
           memcmp(token.text, "@include", token.length) == 0;
}

struct token includes_next(struct includes *includes, struct location *location)
{
    while (!includes->past_limits) {
        struct open_file *file = &includes->files[includes->depth - 1];
        struct token token = lexer_next(&file->lexer);

        *location = (struct location){ .file = file->path,
                                       .line = token.line,
                                       .order = ++includes->n_tokens };
        if (is_include(token))
            includes->missed_include |= !include(includes, *location);
        else if (token.kind == TOKEN_END && includes->depth > 1)
            text_file_clear(&includes->files[--includes->depth].contents);
        else
            return token;
    }
    return (struct token){ .kind = TOKEN_END, .text = "" };
}
