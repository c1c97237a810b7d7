#include "util/log.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <strings.h>
#include <sys/stat.h>
#include <syslog.h>
#include <time.h>

#define SD_JOURNAL_SUPPRESS_LOCATION /* it would always name this file */
#include <systemd/sd-journal.h>

#include "util/text.h"
#include "util/worker.h"

enum {
    MESSAGE_SIZE = 2048,
    FIELD_SIZE = 96,
    QUEUE_LENGTH = 128,
    CLOSE_WAIT_SECONDS = 1,
};

struct record {
    enum log_level level;
    char event[FIELD_SIZE];
    char client[FIELD_SIZE];
    char message[MESSAGE_SIZE];
};

static const struct {
    const char *name;
    int priority;
} levels[] = {
    [LOG_LEVEL_ERROR] = { "error", LOG_ERR },
    [LOG_LEVEL_WARNING] = { "warning", LOG_WARNING },
    [LOG_LEVEL_INFO] = { "info", LOG_INFO },
    [LOG_LEVEL_DEBUG] = { "debug", LOG_DEBUG },
};

static enum log_level threshold = LOG_LEVEL_INFO;
static const struct journal_names *journal; /* NULL for plain lines */

static pthread_t writer;
static bool writer_started;
static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t queue_changed = PTHREAD_COND_INITIALIZER;
static struct {
    struct record records[QUEUE_LENGTH];
    size_t first;
    size_t length;
    size_t dropped;
    bool closing;
} queue;

bool log_level_parse(const char *name, enum log_level *level)
{
    for (size_t i = 0; i < ARRAY_SIZE(levels); i++) {
        if (strcasecmp(name, levels[i].name) == 0) {
            *level = (enum log_level)i;
            return true;
        }
    }
    return false;
}

bool log_is_enabled(enum log_level level)
{
    return level <= threshold;
}

/* The variable alone proves nothing: a service's children inherit it, whatever their stderr. */
static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;

    if (!stream || fstat(STDERR_FILENO, &status) < 0)
        return false;

    struct phrase own =
        phrase_format("%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, own.text) == 0;
}

static bool write_to_journal(const struct record *record)
{
    char lines[5][MESSAGE_SIZE + FIELD_SIZE];
    struct iovec fields[ARRAY_SIZE(lines)];
    int count = 0;

    snprintf(lines[count++], sizeof(lines[0]), "MESSAGE=%s", record->message);
    snprintf(lines[count++], sizeof(lines[0]), "PRIORITY=%d", levels[record->level].priority);
    snprintf(lines[count++], sizeof(lines[0]), "SYSLOG_IDENTIFIER=%s", journal->identifier);
    if (record->event[0])
        snprintf(lines[count++], sizeof(lines[0]), "%s=%s", journal->event_field, record->event);
    if (record->client[0])
        snprintf(lines[count++], sizeof(lines[0]), "%s=%s", journal->client_field, record->client);

    for (int i = 0; i < count; i++)
        fields[i] = (struct iovec){ lines[i], strlen(lines[i]) };
    return sd_journal_sendv(fields, count) >= 0;
}

static void write_to_stderr(const struct record *record)
{
    char line[MESSAGE_SIZE + 1];
    size_t length = (size_t)snprintf(line, sizeof(line), "%s\n", record->message);

    for (size_t done = 0; done < length;) {
        ssize_t written = write(STDERR_FILENO, line + done, length - done);
        if (written >= 0)
            done += (size_t)written;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){ .fd = STDERR_FILENO, .events = POLLOUT }, 1, -1);
        else if (errno != EINTR)
            return;
    }
}

static void write_record(const struct record *record)
{
    if (!journal || !write_to_journal(record))
        write_to_stderr(record);
}

/* Waits for the next record. Returns false once the log is closed and empty. */
static bool dequeue(struct record *record)
{
    bool found = true;

    pthread_mutex_lock(&queue_lock);
    while (queue.length == 0 && queue.dropped == 0 && !queue.closing)
        pthread_cond_wait(&queue_changed, &queue_lock);

    if (queue.length > 0) {
        *record = queue.records[queue.first];
        queue.first = (queue.first + 1) % QUEUE_LENGTH;
        queue.length--;
    } else if (queue.dropped > 0) {
        *record = (struct record){ .level = LOG_LEVEL_WARNING, .event = "log-dropped" };
        snprintf(record->message, sizeof(record->message),
                 "dropped %zu log line%s: the log was not read fast enough", queue.dropped,
                 plural(queue.dropped));
        queue.dropped = 0;
    } else {
        found = false;
    }
    pthread_mutex_unlock(&queue_lock);
    return found;
}

static void enqueue(const struct record *record)
{
    pthread_mutex_lock(&queue_lock);
    if (queue.length < QUEUE_LENGTH)
        queue.records[(queue.first + queue.length++) % QUEUE_LENGTH] = *record;
    else
        queue.dropped++;
    pthread_cond_signal(&queue_changed);
    pthread_mutex_unlock(&queue_lock);
}

static void *run_writer(void *unused)
{
    struct record record;

    while (dequeue(&record))
        write_record(&record);
    return unused;
}

void log_open(enum log_level level)
{
    threshold = level;
}

void log_use_journal(const struct journal_names *names)
{
    journal = stderr_is_journal() ? names : NULL;
}

int log_start_writer(void)
{
    int result = thread_start(&writer, run_writer, NULL);

    writer_started = result == 0;
    return result;
}

void log_close(void)
{
    struct timespec deadline;

    if (!writer_started)
        return;

    pthread_mutex_lock(&queue_lock);
    queue.closing = true;
    pthread_cond_signal(&queue_changed);
    pthread_mutex_unlock(&queue_lock);

    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += CLOSE_WAIT_SECONDS;
    pthread_timedjoin_np(writer, NULL, &deadline);
}

static void set_field(char *field, size_t size, const char *text)
{
    text_escape(field, size, text ? text : "", text ? strlen(text) : 0);
}

void log_entry(enum log_level level, struct log_fields fields, const char *format, ...)
{
    char message[MESSAGE_SIZE];
    va_list arguments;

    if (!log_is_enabled(level))
        return;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);

    struct record record = { .level = level };
    set_field(record.message, sizeof(record.message), message);
    set_field(record.event, sizeof(record.event), fields.event);
    set_field(record.client, sizeof(record.client), fields.client);

    if (writer_started)
        enqueue(&record);
    else
        write_record(&record);
}
