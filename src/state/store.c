#include "state/store.h"

#include "map/write/expiry.h"
#include "state/database.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/worker.h"

#define INTEGRAL_INTERVAL (60 * USEC_PER_SECOND)

struct store {
    struct commit_queue commit_queue;
    struct map *map;
    struct stored_points points; /* of that map */
    const char *folder;
    struct worker *worker; /* NULL once stopped */
    struct event *work_event;
    struct event *retry; /* of marked points, after a failure */
    struct event *integral_timer;
    usec_t integrals_due;
    struct restoration *restoration; /* waiting or under way */
    copy_handler *on_copied;         /* likewise */
    void *copy_context;
    bool failing;
    struct histogram commit_times;

    /* While `busy`, these are the worker's. */
    bool busy;
    struct job job;
    struct database *database;
    struct stored_points restored; /* of the map that was last restored */
    struct database_copy copy;
    struct row *rows;
    size_t n_rows;
    size_t n_marked_before; /* the first rows, which were marked before their group began */
    bool stored;
    usec_t took;
    struct phrase error;
};

static void schedule_work(struct store *store)
{
    /* Not at once: every client that is ready in this turn of the loop should join the group. */
    if (!store->busy)
        event_active(store->work_event, 0, 0);
}

static void on_submit(struct commit_queue *commit_queue)
{
    schedule_work(CONTAINER_OF(commit_queue, struct store, commit_queue));
}

/* Copies the marked points, and takes their marks off. Returns false if memory runs out. */
static bool collect_rows(struct store *store)
{
    size_t count = store->points.n_marked;
    bool succeeded = true;

    store->rows = calloc(count + 1, sizeof(*store->rows));
    if (!store->rows)
        return false;

    for (size_t i = 0; i < count; i++) {
        struct point *point = store->points.marked[i];
        struct stored_point *stored = &store->points.all[point->index];
        size_t size = point->count * point_element_size(point);

        /* A total may have been reset since the minute's mark. */
        if (point->integrates && !stored->is_being_set && !point_is_written(point))
            stored->storage = STORAGE_FORGET;

        uint8_t *cells = stored->storage == STORAGE_SAVE ? malloc(size) : NULL;
        succeeded &= cells || stored->storage != STORAGE_SAVE;
        store->rows[store->n_rows++] = (struct row){
            .point = point,
            .cells = cells ? memcpy(cells, point->cells, size) : NULL,
            .remainder = point->integrates && !stored->is_being_set
                             ? point_formula_state(point)->remainder
                             : 0,
            .from_source = point_state(point)->from_source,
            .sets_old_aside = stored->sets_old_aside,
            .former_key = stored->former_key,
        };
        if (point->integrates)
            stored->total =
                point_decode_number(point, point->cells).real + store->rows[i].remainder;
        stored->is_being_set = false;
        stored->storage = STORAGE_CLEAN;
    }
    store->points.n_marked = 0;
    return succeeded;
}

/* After a failure it is unknown what the disk has of these points, so they are marked again. */
static void release_rows(struct store *store)
{
    for (size_t i = 0; i < store->n_rows; i++) {
        struct point *point = store->rows[i].point;

        if (store->stored) {
            store->points.all[point->index].sets_old_aside = false;
            freep(&store->points.all[point->index].former_key);
        } else if (point_is_written(point)) {
            stored_points_mark(&store->points, point, STORAGE_SAVE);
        } else if (i < store->n_marked_before) {
            stored_points_mark(&store->points, point, STORAGE_FORGET);
        }
        free(store->rows[i].cells);
    }
    freep(&store->rows);
    store->n_rows = 0;
}

static void log_transition(struct store *store)
{
    struct log_fields fields = { .event = "storage" };

    if (store->failing && store->stored)
        log_entry(LOG_LEVEL_INFO, fields, "retained values are being stored again");
    else if (!store->failing && !store->stored)
        log_entry(LOG_LEVEL_ERROR, fields,
                  "%s; writes to retained points are refused until it recovers", store->error.text);
    store->failing = !store->stored;
}

static void run_commit(struct job *job)
{
    struct store *store = CONTAINER_OF(job, struct store, job);
    usec_t start = clock_now();

    if (store->stored && store->n_rows > 0)
        store->stored = database_commit(store->database, store->rows, store->n_rows, &store->error);
    store->took = clock_now() - start;
}

static void mark_as_in_memory(void *points, struct point *point, enum origin_kind origin)
{
    stored_points_mark(points, point, point_is_written(point) ? STORAGE_SAVE : STORAGE_FORGET);
}

/* The next commit puts the old values back on the disk, before any writer is refused. */
static void take_back_group(struct store *store)
{
    commit_queue_visit_retained(&store->commit_queue, mark_as_in_memory, &store->points);
    commit_queue_retry(&store->commit_queue);
}

static void finish_commit(struct job *job)
{
    struct store *store = CONTAINER_OF(job, struct store, job);

    if (store->n_rows > 0)
        histogram_add(&store->commit_times, store->took);
    if (store->n_rows > 0 || !store->stored)
        log_transition(store);
    release_rows(store);
    if (store->stored && commit_queue_has_lost_broker(&store->commit_queue, store->map))
        take_back_group(store);
    else
        commit_queue_finish(&store->commit_queue, store->map, store->stored, clock_now());
    if (!store->stored)
        evtimer_add(store->retry, &(struct timeval){ .tv_sec = 1 });
    store->busy = false;
    schedule_work(store);
}

static void mark_written(void *context, struct point *point, enum origin_kind origin)
{
    struct stored_points *points = context;

    stored_points_mark(points, point, origin == ORIGIN_RESET ? STORAGE_FORGET : STORAGE_SAVE);
    points->all[point->index].is_being_set = true;
}

static void start_commit(struct store *store)
{
    usec_t now = clock_now();

    map_expire(store->map, now);
    store->n_marked_before = store->points.n_marked;
    commit_queue_dry_run(&store->commit_queue, now);
    commit_queue_visit_retained(&store->commit_queue, mark_written, &store->points);
    store->stored = collect_rows(store) && !store->commit_queue.out_of_memory;
    store->error = phrase_format("out of memory");
    commit_queue_undo(&store->commit_queue);
    store->job = (struct job){ .run = run_commit, .finish = finish_commit };
}

void store_restore_now(struct store *store, struct restoration *restoration)
{
    stored_points_clear(&store->restored);
    restoration->succeeded = restoration->map->n_retained == 0;
    if (restoration->succeeded)
        return;

    if (stored_points_init(&store->restored, restoration->map) < 0) {
        restoration->error = phrase_format("out of memory");
        return;
    }
    if (!store->database)
        store->database = database_open(store->folder, &restoration->error);
    restoration->succeeded =
        store->database &&
        database_restore(store->database, restoration->map, &restoration->set_aside,
                         &store->restored, &restoration->error);
}

static void run_restore(struct job *job)
{
    struct store *store = CONTAINER_OF(job, struct store, job);

    store_restore_now(store, store->restoration);
}

static void finish_restore(struct job *job)
{
    struct store *store = CONTAINER_OF(job, struct store, job);
    struct restoration *restoration = TAKE(store->restoration);

    restoration->finish(restoration);
    store->busy = false;
    schedule_work(store);
}

static void run_copy(struct job *job)
{
    struct store *store = CONTAINER_OF(job, struct store, job);

    store->error = phrase_format("no point is retained, so there is nothing to back up");
    if (store->database)
        database_copy(store->database, &store->copy, &store->error);
}

static void finish_copy(struct job *job)
{
    struct store *store = CONTAINER_OF(job, struct store, job);

    store->on_copied(store->copy_context, &store->copy, store->error.text);
    store->on_copied = NULL;
    database_copy_clear(&store->copy);
    store->busy = false;
    schedule_work(store);
}

static void start_next_job(evutil_socket_t fd, short events, void *context)
{
    struct store *store = context;
    bool marks_are_due = store->points.n_marked > 0 && !evtimer_pending(store->retry, NULL);

    if (store->busy)
        return;
    if (store->restoration)
        store->job = (struct job){ .run = run_restore, .finish = finish_restore };
    else if (store->on_copied)
        store->job = (struct job){ .run = run_copy, .finish = finish_copy };
    else if (!TAILQ_EMPTY(&store->commit_queue.waiting) || marks_are_due)
        start_commit(store);
    else
        return;
    store->busy = true;
    worker_submit(store->worker, &store->job);
}

/* It looks each second, as libevent's clock stands still while the machine sleeps. */
static void on_integral_timer(evutil_socket_t fd, short events, void *context)
{
    struct store *store = context;
    usec_t now = clock_now();

    if (now < store->integrals_due)
        return;
    store->integrals_due = now + INTEGRAL_INTERVAL;
    map_expire(store->map, now);
    stored_points_mark_integrals(&store->points);
    schedule_work(store);
}

struct store *store_new(struct event_base *base, const char *folder)
{
    CLEANUP(store_freep) struct store *store = calloc(1, sizeof(*store));

    if (!store)
        return NULL;
    commit_queue_init(&store->commit_queue, on_submit);
    store->folder = folder;
    store->worker = worker_new(base, WORKER_PRIORITY_NORMAL);
    store->work_event = event_new(base, -1, 0, start_next_job, store);
    store->retry = evtimer_new(base, start_next_job, store);
    store->integral_timer = event_new(base, -1, EV_PERSIST, on_integral_timer, store);
    store->integrals_due = clock_now() + INTEGRAL_INTERVAL;
    return store->worker && store->work_event && store->retry && store->integral_timer ? TAKE(store)
                                                                                       : NULL;
}

void store_stop(struct store *store)
{
    struct worker *worker = TAKE(store->worker);

    if (!worker)
        return;
    worker_free(worker);
    store->busy = true;

    /* A last try for what is only in memory. */
    stored_points_mark_integrals(&store->points);
    if (store->points.n_marked > 0) {
        store->n_marked_before = store->points.n_marked;
        store->stored = collect_rows(store);
        run_commit(&store->job);
        release_rows(store);
    }
}

void store_free(struct store *store)
{
    store_stop(store);
    event_freep(&store->work_event);
    event_freep(&store->retry);
    event_freep(&store->integral_timer);
    stored_points_clear(&store->points);
    stored_points_clear(&store->restored);
    database_freep(&store->database);
    commit_queue_clear(&store->commit_queue);
    free(store);
}

const struct histogram *store_commit_times(const struct store *store)
{
    return &store->commit_times;
}

struct commit_queue *store_commit_queue(struct store *store)
{
    return &store->commit_queue;
}

void store_restore(struct store *store, struct restoration *restoration)
{
    store->restoration = restoration;
    schedule_work(store);
}

const struct stored_points *store_points(const struct store *store)
{
    return &store->points;
}

bool store_inherit_points(struct store *store, const struct stored_point *all, size_t count)
{
    return stored_points_copy(&store->points, all, count) == 0;
}

/* The disk does not say how old a value is, but only a max_age asks. An old point knows more. */
static void refresh_restored(struct map *map, const struct migration *migration)
{
    for (size_t i = 0; map->n_retained > 0 && i < map->ages.count; i++) {
        struct age *age = &map->ages.all[i];
        const struct origin *last = &point_state(age->point)->last_write;

        if (last->kind == ORIGIN_RESTORED && age->point->max_age == 0 &&
            !migration_find_old(migration, age->point))
            ages_refresh(&map->ages, age, last->time);
    }
}

void store_use_map(struct store *store, struct map *map, struct migration *migration)
{
    stored_points_migrate(&store->restored, &store->points, migration);
    stored_points_clear(&store->points);
    store->points = store->restored;
    store->restored = (struct stored_points){ 0 };
    store->map = map;
    refresh_restored(map, migration);
    if (store->points.n_integrating == 0)
        event_del(store->integral_timer);
    else if (!evtimer_pending(store->integral_timer, NULL))
        event_add(store->integral_timer, &(struct timeval){ .tv_sec = 1 });
    event_active(store->work_event, 0, 0);
}

bool store_copy(struct store *store, copy_handler *handler, void *context)
{
    if (store->on_copied)
        return false;
    store->on_copied = handler;
    store->copy_context = context;
    schedule_work(store);
    return true;
}
