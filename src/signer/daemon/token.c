#include "signer/daemon/token.h"

#include "base/clock.h"
#include "base/log.h"
#include "signer/daemon/wait.h"
#include "signer/daemon/watchdog.h"

/* After a failed login, requests get its error for this long. */
#define LOGIN_PAUSE (200 * MILLISECOND)

enum token_state {
    STATE_READY,
    STATE_FAULTED,
    STATE_LOGGING_IN,
};

struct token {
    const struct config *config;
    module *library;
    watchdog *dog;

    pthread_mutex_t mutex;
    pthread_cond_t changed;
    enum token_state state;
    uint64_t login;
    struct session *idle; /* a stack */
    size_t idle_count;
    size_t lent_count;
    size_t running[TOKEN_BACKGROUND + 1];
    size_t waiting[TOKEN_BACKGROUND + 1];
    size_t searches_owed; /* those that waited for the last change go before the next */

    struct error login_error; /* empty after a success */
    int64_t next_login;
};

/* Called with the mutex held and no session lent. Lets go of the mutex while the module works. */
static bool log_in(token *shared, struct error *error)
{
    size_t count = (size_t)shared->config->signer_threads;
    shared->state = STATE_LOGGING_IN;
    pthread_mutex_unlock(&shared->mutex);
    struct watched work;
    watchdog_enter(shared->dog, &work);
    bool ready = module_log_in(shared->library, shared->idle, &count, error);
    watchdog_leave(shared->dog, &work, ready);
    pthread_mutex_lock(&shared->mutex);
    shared->state = ready ? STATE_READY : STATE_FAULTED;
    shared->idle_count = ready ? count : 0;
    shared->login = ready ? shared->idle[0].login : 0;
    pthread_cond_broadcast(&shared->changed);
    return ready;
}

bool token_open(const struct config *config, module *library, token **opened, struct error *error)
{
    OWNED(token) shared = allocate(1, sizeof *shared);
    *shared = (token){
        .config = config,
        .library = library,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
        .idle = allocate((size_t)config->signer_threads, sizeof *shared->idle),
    };
    TRY(watchdog_start(config->signer_deadline, &shared->dog, error));
    SCOPED(hold) held = hold(&shared->mutex);
    TRY(log_in(shared, error));
    *opened = TAKE(shared);
    return true;
}

void token_free(token *shared)
{
    if (shared->dog)
        watchdog_free(shared->dog);
    free(shared->idle);
    free(shared);
}

static bool recover(token *shared, struct error *error)
{
    if (clock_elapsed() >= shared->next_login) {
        if (log_in(shared, error)) {
            shared->login_error = (struct error){0};
            return true;
        }
        if (strcmp(error->text, shared->login_error.text) != 0)
            LOG(ERROR, "cannot log in", "error", error->text);
        shared->login_error = *error;
        shared->next_login = clock_elapsed() + LOGIN_PAUSE;
    }
    return FAIL(error, ERROR_TEMPORARY, "the token is away: %s", shared->login_error.text);
}

static bool may_start(const token *shared, enum token_access access)
{
    if (shared->state != STATE_READY || shared->idle_count == 0)
        return false;
    if (access == TOKEN_USE)
        return true;
    if (shared->running[TOKEN_CHANGE] || shared->running[TOKEN_BACKGROUND])
        return false;

    const size_t *waiting = shared->waiting;
    if (access == TOKEN_SEARCH)
        return shared->searches_owed || !waiting[TOKEN_CHANGE];
    if (shared->running[TOKEN_SEARCH])
        return false;
    if (access == TOKEN_CHANGE)
        return !shared->searches_owed || !waiting[TOKEN_SEARCH];
    return !waiting[TOKEN_USE] && !waiting[TOKEN_SEARCH] && !waiting[TOKEN_CHANGE];
}

/* Under load all who wait want the same, and then one session serves one of them. */
static bool only_users_wait(const token *shared)
{
    return !shared->waiting[TOKEN_SEARCH] && !shared->waiting[TOKEN_CHANGE] &&
           !shared->waiting[TOKEN_BACKGROUND];
}

static bool wait_for_turn(token *shared, enum token_access access, int64_t deadline,
                          struct error *error)
{
    for (bool in_time = true; !may_start(shared, access);) {
        /* Cryptoki forbids stopping a module while a call is inside it. */
        if (shared->state == STATE_FAULTED && shared->lent_count == 0)
            TRY(recover(shared, error));
        else if (in_time)
            in_time = wait_until(&shared->changed, &shared->mutex, deadline);
        else
            return FAIL(error, ERROR_TEMPORARY, "the token was busy for all of [signer] timeout");
    }
    return true;
}

static bool borrow(token *shared, enum token_access access, int64_t deadline,
                   struct session *session, struct error *error)
{
    SCOPED(hold) held = hold(&shared->mutex);
    shared->waiting[access]++;
    bool turn = wait_for_turn(shared, access, deadline, error);
    shared->waiting[access]--;
    if (access == TOKEN_SEARCH && shared->searches_owed)
        shared->searches_owed--;
    if (!only_users_wait(shared))
        pthread_cond_broadcast(&shared->changed);
    TRY(turn);
    *session = shared->idle[--shared->idle_count];
    session->faulted = false;
    shared->lent_count++;
    shared->running[access]++;
    return true;
}

static void give_back(token *shared, enum token_access access, const struct session *session,
                      const struct error *error)
{
    SCOPED(hold) held = hold(&shared->mutex);
    shared->idle[shared->idle_count++] = *session;
    shared->lent_count--;
    shared->running[access]--;
    if (access == TOKEN_CHANGE || access == TOKEN_BACKGROUND)
        shared->searches_owed = shared->waiting[TOKEN_SEARCH];
    if (session->faulted && shared->state == STATE_READY) {
        LOG(WARNING, "token fault", "error", error->text);
        shared->state = STATE_FAULTED;
        shared->login = 0;
    }
    if (shared->state == STATE_READY && only_users_wait(shared))
        pthread_cond_signal(&shared->changed);
    else
        pthread_cond_broadcast(&shared->changed);
}

bool token_run(token *shared, enum token_access access, token_job *job, void *context,
               struct error *error)
{
    int64_t deadline = clock_elapsed() + shared->config->signer_timeout * SECOND;
    for (int attempt = 0; attempt < 2; attempt++) {
        struct session session;
        TRY(borrow(shared, access, deadline, &session, error));
        struct watched work;
        watchdog_enter(shared->dog, &work);
        bool done = job(&session, context, error);
        watchdog_leave(shared->dog, &work, done);
        give_back(shared, access, &session, error);
        if (done || !session.faulted)
            return done;
    }
    return false;
}

struct token_totals token_totals(token *shared)
{
    return watchdog_totals(shared->dog);
}

uint64_t token_login(token *shared)
{
    SCOPED(hold) held = hold(&shared->mutex);
    return shared->login;
}

static bool probe(struct session *session, void *info, struct error *error)
{
    return session_probe(session, info, error);
}

bool token_label(token *shared, struct padded_text *label, struct error *error)
{
    CK_TOKEN_INFO info;
    TRY(token_run(shared, TOKEN_USE, probe, &info, error));
    *label = padded_text(info.label, sizeof info.label);
    return true;
}
