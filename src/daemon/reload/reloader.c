#include "daemon/reload/reloader.h"

#include <malloc.h>
#include <sys/param.h>

#include "daemon/apply.h"
#include "daemon/config_loader.h"
#include "daemon/reload/diff.h"
#include "daemon/reload/point_changes.h"
#include "net/tls/recheck.h"
#include "util/worker.h"

struct reloader {
    struct daemon *daemon;
    struct worker *worker; /* NULL once it is being freed */
    bool busy;
    bool requested;

    /* Of the reload under way. */
    struct job job;
    struct recheck *recheck;
    struct restoration restoration;
    struct pending_write flush;
    struct config *config; /* the new one, and after the change-over the old one */
    struct problems problems;
    struct migration migration;
    struct reload_diff diff;
    struct reload_report report;
};

static void clean_up(struct job *job)
{
    struct reloader *reloader = CONTAINER_OF(job, struct reloader, job);

    config_loader_freep(&reloader->config);
    problems_clear(&reloader->problems);
    migration_clear(&reloader->migration);
    reload_diff_clear(&reloader->diff);
    notes_clear(&reloader->restoration.set_aside);
    notes_clear(&reloader->report.errors);
    notes_clear(&reloader->report.warnings);
    notes_clear(&reloader->report.changed);
    malloc_trim(0);
}

static void after_clean_up(struct job *job)
{
    struct reloader *reloader = CONTAINER_OF(job, struct reloader, job);

    reloader->busy = false;
    if (reloader->requested && reloader->worker)
        reloader_request(reloader);
}

static void log_result(const struct reloader *reloader)
{
    const struct migration *migration = &reloader->migration;
    const char *error = notes_first(&reloader->report.errors);
    struct log_fields fields = { .event = "reload" };

    if (error) {
        log_entry(LOG_LEVEL_ERROR, fields,
                  "the reload failed, and the old config goes on serving: %s", error);
        return;
    }
    notes_log(LOG_LEVEL_WARNING, "reload", "reset ", &migration->reset);
    notes_log(LOG_LEVEL_INFO, "reload", "changed ", &reloader->report.changed);
    log_entry(LOG_LEVEL_INFO, fields,
              "reloaded: %zu added, %zu removed, %zu reset; listening on %s",
              migration->added.count, migration->removed.count, migration->reset.count,
              server_format_listeners(reloader->daemon->server).text);
}

static void finish_reload(struct reloader *reloader)
{
    struct daemon *daemon = reloader->daemon;
    const char *error = notes_first(&reloader->report.errors);

    recheck_freep(&reloader->recheck);
    text_escape(daemon->reload_error.text, sizeof(daemon->reload_error.text), error ? error : "",
                error ? strlen(error) : 0);
    log_result(reloader);
    daemon_notify(daemon, "");
    api_reload_ended(daemon->api, &reloader->report);

    /* A map that a reply still holds a reference to must be freed on the event loop's thread. */
    if (reloader->config && reloader->config->map->n_refs > 0)
        map_free(TAKE(reloader->config->map));
    reloader->job = (struct job){ .run = clean_up, .finish = after_clean_up };
    worker_submit(reloader->worker, &reloader->job);
}

static void after_flush(struct pending_write *pending, bool stored)
{
    struct reloader *reloader = CONTAINER_OF(pending, struct reloader, flush);

    if (!stored)
        notes_add(&reloader->report.warnings, "warning: " NOT_STORED_REASON);
    finish_reload(reloader);
}

static void add_warnings(struct reloader *reloader, const char *event, const struct notes *notes)
{
    notes_log(LOG_LEVEL_WARNING, event, "", notes);
    for (const char *line = NULL; (line = notes_next(notes, line));)
        notes_add(&reloader->report.warnings, "warning: %s", line);
    reloader->report.warnings.count += notes->count - MIN(notes->count, NOTES_KEPT);
}

static void change_over(struct restoration *restoration)
{
    struct reloader *reloader = CONTAINER_OF(restoration, struct reloader, restoration);
    struct daemon *daemon = reloader->daemon;
    struct commit_queue *commit_queue = store_commit_queue(daemon->store);

    if (restoration->succeeded && !reload_diff_begin(&reloader->diff, daemon->server)) {
        restoration->succeeded = false;
        restoration->error = phrase_format("out of memory");
    }
    if (!restoration->succeeded ||
        !apply_listeners(daemon, reloader->config, &restoration->error)) {
        notes_add(&reloader->report.errors, "%s", restoration->error.text);
        finish_reload(reloader);
        return;
    }

    apply_swap_config(daemon, &reloader->config, &reloader->migration);
    reload_diff_finish(&reloader->diff, daemon->server, reloader->config, daemon->config);
    point_changes_list(&reloader->report.changed, &reloader->migration);
    add_warnings(reloader, "reload", &reloader->diff.warnings);
    add_warnings(reloader, "storage", &restoration->set_aside);
    add_warnings(reloader, "storage", &reloader->migration.restored);

    /* A point that has just become retained is on the disk before the reload is called done. */
    reloader->flush = (struct pending_write){ .finish = after_flush };
    if (store_points(daemon->store)->n_marked > 0)
        commit_queue_submit(commit_queue, &reloader->flush);
    else
        finish_reload(reloader);
}

static bool match_points(struct reloader *reloader, struct map *new_map, const struct map *old_map)
{
    CLEANUP(freep)
    const struct point **points = calloc(map_count_points(old_map) + 1, sizeof(void *));
    struct map_cursor cursor = { 0 };
    size_t count = 0;

    while (points && (points[count] = map_next_point(old_map, &cursor)))
        count++;
    return points && migration_match(&reloader->migration, new_map, points, count) == 0 &&
           losses_find(&reloader->diff.losses, &reloader->migration, old_map, new_map) == 0;
}

static void load(struct job *job)
{
    struct reloader *reloader = CONTAINER_OF(job, struct reloader, job);
    const struct daemon *daemon = reloader->daemon;
    struct problems *problems = &reloader->problems;
    struct reload_report *report = &reloader->report;

    reloader->config = config_loader_load(daemon->options, TEXT_FILE_REGULAR, problems);
    config_loader_log_problems(problems, daemon->options->config_path);
    for (size_t i = 0; i < problems->count; i++) {
        struct notes *notes =
            problems->items[i]->severity == SEVERITY_ERROR ? &report->errors : &report->warnings;
        notes_add(notes, "%s", problems->items[i]->text);
    }

    if (problems->out_of_memory ||
        (reloader->config && !match_points(reloader, reloader->config->map, daemon->config->map)))
        notes_add(&report->errors, "out of memory");
}

static void check_certificates(struct job *job)
{
    recheck_run(CONTAINER_OF(job, struct reloader, job)->recheck);
}

static void after_checking_certificates(struct job *job)
{
    struct reloader *reloader = CONTAINER_OF(job, struct reloader, job);

    if (!reloader->worker)
        return;
    recheck_finish(reloader->recheck);
    reloader->restoration =
        (struct restoration){ .map = reloader->config->map, .finish = change_over };
    store_restore(reloader->daemon->store, &reloader->restoration);
}

static void after_load(struct job *job)
{
    struct reloader *reloader = CONTAINER_OF(job, struct reloader, job);

    if (!reloader->worker)
        return;
    if (reloader->report.errors.count > 0) {
        finish_reload(reloader);
        return;
    }
    reloader->recheck = recheck_new(&reloader->daemon->server->admission, reloader->config->listen,
                                    reloader->config->n_listen);
    if (!reloader->recheck) {
        notes_add(&reloader->report.errors, "out of memory");
        finish_reload(reloader);
        return;
    }
    reloader->job =
        (struct job){ .run = check_certificates, .finish = after_checking_certificates };
    worker_submit(reloader->worker, &reloader->job);
}

void reloader_request(struct reloader *reloader)
{
    reloader->requested = reloader->busy;
    if (reloader->busy)
        return;

    reloader->busy = true;
    api_reload_began(reloader->daemon->api);
    reloader->job = (struct job){ .run = load, .finish = after_load };
    worker_submit(reloader->worker, &reloader->job);
}

struct reloader *reloader_new(struct daemon *daemon)
{
    CLEANUP(freep) struct reloader *reloader = calloc(1, sizeof(*reloader));

    if (!reloader)
        return NULL;
    reloader->daemon = daemon;
    reloader->worker = worker_new(daemon->base, WORKER_PRIORITY_LOW);
    reloader->diff.changed = &reloader->report.changed;
    reloader->report = (struct reload_report){
        .added = &reloader->migration.added,
        .removed = &reloader->migration.removed,
        .reset = &reloader->migration.reset,
    };
    return reloader->worker ? TAKE(reloader) : NULL;
}

void reloader_free(struct reloader *reloader)
{
    if (reloader->recheck)
        recheck_cancel(reloader->recheck);
    worker_free(TAKE(reloader->worker));
    recheck_freep(&reloader->recheck);
    pending_write_cancel(&reloader->flush);
    clean_up(&reloader->job);
    free(reloader);
}
