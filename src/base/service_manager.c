#include "base/service_manager.h"

#include <errno.h>
#include <systemd/sd-daemon.h>

#include "base/error.h"
#include "base/log.h"

static void tell(const char *state)
{
    int result = sd_notify(0, state);
    if (result < 0) {
        struct error error;
        errno = -result;
        error_set_errno(&error, ERROR_OPERATOR, "cannot send to $NOTIFY_SOCKET");
        LOG(WARNING, "service manager not told", "state", state, "error", error.text);
    }
}

void service_manager_ready(void)
{
    tell("READY=1");
}

void service_manager_stopping(void)
{
    tell("STOPPING=1");
}
