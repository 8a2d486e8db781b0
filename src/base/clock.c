#include "base/clock.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

static const char *offset_file;

void clock_use_offset_file(const char *path)
{
    offset_file = path;
}

static time_t offset(void)
{
    int fd = offset_file ? open(offset_file, O_RDONLY | O_CLOEXEC) : -1;
    if (fd < 0)
        return 0;
    char text[32] = "";
    ssize_t size = read(fd, text, sizeof text - 1);
    close(fd);
    return size > 0 ? (time_t)strtoll(text, NULL, 10) : 0;
}

time_t clock_now(void)
{
    /* time() reads a coarser clock, which can trail what peers on the same host see. */
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec + offset();
}

int64_t clock_elapsed(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

void clock_sleep(int64_t microseconds)
{
    struct timespec left = {microseconds / 1000000, microseconds % 1000000 * 1000};
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

struct time_text time_text(time_t time)
{
    struct time_text result = {"out of range"};
    struct tm parts;
    if (!gmtime_r(&time, &parts) || parts.tm_year < -1900 || parts.tm_year > 9999 - 1900)
        return result;
    /* %Y would not pad a year before 1000. */
    (void)snprintf(result.text, sizeof result.text, "%04d", parts.tm_year + 1900);
    NEED(strftime(result.text + 4, sizeof result.text - 4, "-%m-%dT%H:%M:%SZ", &parts));
    return result;
}

/* Reads exactly `width` digits after an optional separator, which must be one of `separators`. */
static bool field(const char **at, const char *separators, int width, int *value)
{
    if (*separators && (!**at || !strchr(separators, *(*at)++)))
        return false;
    for (*value = 0; width > 0; width--, (*at)++) {
        if (!isdigit((unsigned char)**at))
            return false;
        *value = *value * 10 + (**at - '0');
    }
    return true;
}

static bool read_zone(const char *at, time_t *east)
{
    int hours;
    int minutes;
    *east = 0;
    if (!*at || strcasecmp(at, "Z") == 0)
        return true;
    int sign = *at == '-' ? -1 : 1;
    TRY(field(&at, "+-", 2, &hours) && field(&at, ":", 2, &minutes));
    *east = sign * (hours * HOUR + minutes * MINUTE);
    return !*at && hours < 24 && minutes < 60;
}

static bool read_time(const char *at, time_t *time)
{
    struct tm parts = {0};
    time_t east = 0;
    TRY(field(&at, "", 4, &parts.tm_year) && field(&at, "-", 2, &parts.tm_mon) &&
        field(&at, "-", 2, &parts.tm_mday));
    if (*at) {
        TRY(field(&at, "Tt ", 2, &parts.tm_hour) && field(&at, ":", 2, &parts.tm_min) &&
            field(&at, ":", 2, &parts.tm_sec));
        if (*at == '.' && isdigit((unsigned char)at[1]))
            at += 1 + strspn(at + 1, "0123456789");
        TRY(read_zone(at, &east));
    }
    parts.tm_year -= 1900;
    parts.tm_mon -= 1;
    struct tm normal = parts;
    *time = timegm(&normal) - east;
    return normal.tm_mon == parts.tm_mon && normal.tm_mday == parts.tm_mday &&
           normal.tm_hour == parts.tm_hour && normal.tm_min == parts.tm_min;
}

bool time_parse(const char *text, time_t *time, struct error *error)
{
    if (!read_time(text, time))
        return FAIL(error, ERROR_PEER, "\"%.80s\" is not a time like 2030-01-31T12:00:00Z", text);
    return true;
}

bool duration_parse(const char *text, time_t *duration, struct error *error)
{
    static const char units[] = "smhdw";
    static const time_t seconds[] = {1, MINUTE, HOUR, DAY, 7 * DAY};
    size_t digits = strspn(text, "0123456789");
    const char *rest = text + digits + strspn(text + digits, " ");
    const char *unit = *rest ? strchr(units, tolower((unsigned char)*rest)) : units;
    if (digits == 0 || digits > 9 || !unit || (*rest && rest[1]))
        return FAIL(error, ERROR_PEER, "\"%.80s\" is not a duration like 90s, 15m, 36h or 7d",
                    text);
    *duration = (time_t)strtoll(text, NULL, 10) * seconds[unit - units];
    if (*duration > 36500 * DAY)
        return FAIL(error, ERROR_PEER, "%s is more than a hundred years", text);
    return true;
}
