/* guest ACT NAME [ARGUMENT]: resolves NAME in one of the ways that a program might. */
#include "tests/system/guests/guest.h"

#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/filter.h>
#include <linux/seccomp.h>

enum {
    THREADS = 8,
    CHILDREN = 500,
    NUMBERS = 250,
    CANCELLATIONS = 20,
    WARM_ROUNDS = 100000,
};

static char *name;
static const char *argument;
static atomic_bool stopping;
static sigjmp_buf timed_out;

static void once(void)
{
    puts(first_address(name).text);
}

static void once_privileged(void)
{
    CHECK(getauxval(AT_SECURE));
    once();
}

static void asynchronously(void)
{
    struct gaicb request = {.ar_name = name};

    CHECK(getaddrinfo_a(GAI_WAIT, (struct gaicb *[]){&request}, 1, NULL) == 0);
    CHECK(gai_error(&request) == 0);
    puts(text_of(request.ar_result).text);
    freeaddrinfo(request.ar_result);
}

/* The test sees the two calls to access() in a trace, and what lies between them. */
static void warm(void)
{
    for (int round = -1; round < WARM_ROUNDS; round++) {
        if (round == 0)
            CHECK(access("/begin", F_OK) != 0);
        freeaddrinfo(resolve(name, "443", 0));
        freeaddrinfo(resolve(name, "https", AI_CANONNAME | AI_ADDRCONFIG));
        CHECK(gethostbyname(name));
    }
    CHECK(access("/end", F_OK) != 0);
}

/* hN.NAME is 192.0.2.N. */
static void check_numbered(unsigned number)
{
    char numbered[NI_MAXHOST];
    struct address_text expected;

    snprintf(numbered, sizeof numbered, "h%u.%s", number % NUMBERS, name);
    snprintf(expected.text, sizeof expected.text, "192.0.2.%u", number % NUMBERS);
    CHECK(strcmp(first_address(numbered).text, expected.text) == 0);
}

static void *resolve_until_stopped(void *seed)
{
    while (!stopping)
        check_numbered((unsigned)rand_r(seed));
    return NULL;
}

static void fork_among_threads(void)
{
    pthread_t threads[THREADS];
    unsigned seeds[THREADS];

    for (unsigned i = 0; i < THREADS; i++) {
        seeds[i] = i;
        CHECK(pthread_create(&threads[i], NULL, resolve_until_stopped, &seeds[i]) == 0);
    }
    for (unsigned i = 0; i < CHILDREN; i++) {
        const pid_t child = fork();

        CHECK(child >= 0);
        if (child == 0) {
            check_numbered(i);
            _exit(0);
        }
    }
    stopping = true;
    for (int i = 0, status; i < CHILDREN; i++)
        CHECK(wait(&status) > 0 && status == 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

static void *resolve_for_ever(void *wanted)
{
    while (!stopping)
        freeaddrinfo(resolve(wanted, NULL, 0));
    return NULL;
}

static void cancel_inside(const char *wanted, bool once_connected)
{
    const int descriptors = open_descriptors();
    pthread_t thread;
    void *result;

    CHECK(pthread_create(&thread, NULL, resolve_for_ever, (void *)wanted) == 0);
    while (once_connected && open_descriptors() == descriptors)
        usleep(100);
    CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0);
    CHECK(result == PTHREAD_CANCELED && open_descriptors() == descriptors);
}

/* ARGUMENT is a name that is never answered. */
static void cancel(void)
{
    once();
    cancel_inside(name, false);
    cancel_inside(argument, true);

    const size_t used = mallinfo2().uordblks;
    for (int i = 0; i < CANCELLATIONS; i++)
        cancel_inside(argument, true);
    CHECK(mallinfo2().uordblks < used + 4096);
    once();
}

static void jump_out(int number)
{
    (void)number;
    siglongjmp(timed_out, 1);
}

static void *resolve_until_signalled(void *wanted)
{
    if (sigsetjmp(timed_out, true) == 0)
        resolve(wanted, NULL, 0);
    once();
    pthread_exit(NULL); /* would run a clean-up handler that the jump had left behind */
}

/* The old way to time a lookup out. ARGUMENT is a name that is never answered. */
static void jump(void)
{
    const int descriptors = open_descriptors();
    pthread_t thread;

    CHECK(sigaction(SIGALRM, &(struct sigaction){.sa_handler = jump_out}, NULL) == 0);
    CHECK(pthread_create(&thread, NULL, resolve_until_signalled, (void *)argument) == 0);
    while (open_descriptors() == descriptors)
        usleep(100);
    sleep(1);
    CHECK(pthread_kill(thread, SIGALRM) == 0 && pthread_join(thread, NULL) == 0);
    CHECK(open_descriptors() == descriptors);
}

static void free_in_two_parts(void)
{
    struct addrinfo *list = resolve(name, "80", AI_CANONNAME);
    struct addrinfo *tail = list->ai_next;

    CHECK(tail && strcmp(list->ai_canonname, name) == 0);
    list->ai_next = NULL;
    freeaddrinfo(list);
    puts(text_of(tail).text);
    freeaddrinfo(tail);
}

/* ARGUMENT is the plug-in, whose constructor resolves too. */
static void free_in_plugin(void)
{
    void *plugin = dlopen(argument, RTLD_NOW | RTLD_DEEPBIND);
    void (*release)(struct addrinfo *) = plugin ? dlsym(plugin, "plugin_release") : NULL;

    CHECK(release);
    release(resolve(name, "80", AI_CANONNAME));
}

static void without_unix_sockets(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_socket, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, AF_UNIX, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EAFNOSUPPORT),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};

    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0);
    once();
}

int main(int count, char **words)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } acts[] = {
        {"once", once},
        {"privileged", once_privileged},
        {"asynchronously", asynchronously},
        {"warm", warm},
        {"fork", fork_among_threads},
        {"cancel", cancel},
        {"jump", jump},
        {"free-in-two-parts", free_in_two_parts},
        {"free-in-plugin", free_in_plugin},
        {"without-unix-sockets", without_unix_sockets},
    };

    CHECK(count >= 3);
    name = words[2];
    argument = words[3];
    for (size_t i = 0; i < sizeof acts / sizeof *acts; i++) {
        if (strcmp(acts[i].name, words[1]) == 0) {
            acts[i].run();
            return 0;
        }
    }
    errx(2, "no such act");
}
