#include "signer/daemon/journal_file.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/file.h"
#include "signer/daemon/wait.h"

struct journal_file {
    const char *path;
    struct descriptor file;
    pthread_mutex_t mutex;
    off_t size; /* as this process left it */
    struct journal_entry last;
    atomic_uint failed_flushes;
};

/* Reads the last entry. A line that a crash cut short is dropped: its signature never left. */
static bool catch_up(journal_file *journal, struct error *error)
{
    int fd = journal->file.fd;
    char tail[2 * JOURNAL_LINE + 1] = "";
    off_t size = lseek(fd, 0, SEEK_END);
    if (size == journal->size)
        return true;
    off_t start = size > 2 * (off_t)JOURNAL_LINE ? size - 2 * (off_t)JOURNAL_LINE : 0;
    if (size < 0 || pread(fd, tail, (size_t)(size - start), start) != size - start)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s", journal->path);

    char *end = memrchr(tail, '\n', (size_t)(size - start));
    off_t whole = end ? start + (end - tail) + 1 : 0;
    journal->last = (struct journal_entry){0};
    if (end)
        *end = '\0';
    const char *line = strrchr(tail, '\n');
    if ((end || size >= JOURNAL_LINE ||
         (size && strncmp(tail, "1 ", (size_t)(size > 1 ? 2 : 1)) != 0)) &&
        !journal_parse(line ? line + 1 : tail, &journal->last, error))
        return FAIL(error, ERROR_TEMPORARY, "%s: its end: %s", journal->path, error->text);
    if (whole != size && ftruncate(fd, whole) != 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s", journal->path);
    journal->size = whole;
    return true;
}

static bool append(journal_file *journal, struct journal_entry *entry, struct error *error)
{
    SCOPED(buffer) line = {0};
    TRY(catch_up(journal, error));
    if (!entry)
        return true;
    journal_format(&journal->last, entry, &line);
    if (!descriptor_write(journal->file.fd, buffer_bytes(&line)))
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s", journal->path);
    journal->last = *entry;
    journal->size += (off_t)line.size;
    return true;
}

bool journal_file_add(journal_file *journal, struct journal_entry *entry, struct error *error)
{
    SCOPED(hold) held = hold(&journal->mutex);
    if (flock(journal->file.fd, LOCK_EX) != 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s", journal->path);
    bool appended = append(journal, entry, error);
    (void)flock(journal->file.fd, LOCK_UN);
    return appended;
}

unsigned journal_file_mark(journal_file *journal)
{
    return journal->failed_flushes;
}

/* Outside the lock, so that threads share one flush. Linux tells only one of them of an error. */
bool journal_file_flush(journal_file *journal, unsigned mark, struct error *error)
{
    if (fdatasync(journal->file.fd) != 0) {
        journal->failed_flushes++;
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s", journal->path);
    }
    return journal->failed_flushes == mark ||
           FAIL(error, ERROR_TEMPORARY, "%s: another request's flush failed", journal->path);
}

bool journal_file_open(const char *path, journal_file **opened, struct error *error)
{
    OWNED(journal_file) journal = allocate(1, sizeof *journal);
    *journal = (journal_file){.path = path, .mutex = PTHREAD_MUTEX_INITIALIZER};
    journal->file.fd = open(path, O_RDWR | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
    if (journal->file.fd < 0)
        return FAIL_ERRNO(error, ERROR_OPERATOR, "[signer] journal %s", path);
    TRY(journal_file_add(journal, NULL, error));
    *opened = TAKE(journal);
    return true;
}

void journal_file_free(journal_file *journal)
{
    descriptor_free(&journal->file);
    free(journal);
}
