#include "daemon/cli/batch.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/base/textfile.h"
#include "daemon/cli/lines.h"

enum {
    IN_FLIGHT_MAX = 256,
    UNPRINTED_MAX = 8192, /* so that one slow name does not stop those behind it */
    PROGRESS_PERIOD = 100,
};

struct slot {
    struct batch *batch;
    struct np_typed_question question;
    np_ms started;
    bool done;
    json_t *document;
};

struct batch {
    const struct np_invocation *invocation;
    struct namepool *resolver;
    unsigned flags;
    struct np_lines input;
    enum np_exit status;

    bool shows_progress;
    bool progress_is_up;
    np_ms next_progress;

    size_t taken;
    size_t answered;
    size_t printed;
    struct slot slots[UNPRINTED_MAX]; /* a ring */
};

/* A failure outweighs a name that does not exist. */
static void note_status(struct batch *batch, enum np_exit status)
{
    if (batch->status == NP_EXIT_OK || status == NP_EXIT_FAILED)
        batch->status = status;
}

static void erase_progress(struct batch *batch)
{
    if (batch->progress_is_up)
        fputs("\r\033[K", stderr);
    batch->progress_is_up = false;
}

static void draw_progress(struct batch *batch)
{
    const np_ms now = np_clock_now();

    if (!batch->shows_progress || now < batch->next_progress)
        return;
    fprintf(stderr, "\r%zu resolved, %zu in flight\033[K", batch->answered,
            batch->taken - batch->answered);
    batch->progress_is_up = true;
    batch->next_progress = now + PROGRESS_PERIOD;
}

static void finish(struct slot *slot, json_t *document)
{
    slot->document = document;
    slot->done = true;
    slot->batch->answered++;
}

static void on_result(void *context, const struct namepool_result *result)
{
    struct slot *slot = context;

    finish(slot, np_records_document(&slot->question, result, np_clock_now() - slot->started));
    namepool_result_free(result);
}

static struct slot *new_slot(struct batch *batch)
{
    struct slot *slot = &batch->slots[batch->taken++ % UNPRINTED_MAX];

    *slot = (struct slot){.batch = batch, .started = np_clock_now()};
    return slot;
}

static void reject(struct slot *slot, const char *reason)
{
    finish(slot, json_pack("{so ss so}", "line", np_json_count(slot->batch->input.number), "result",
                           "invalid", "reason", np_json_text(reason)));
}

static void start(struct batch *batch, char *line)
{
    line[strcspn(line, "#;")] = '\0';

    const char *name = np_text_word(&line);
    if (!name)
        return;

    const char *type = np_text_word(&line);
    struct slot *slot = new_slot(batch);
    struct np_error error = {"expected a name and at most a type"};
    if (np_text_word(&line) || !np_read_typed_question(name, type ? type : batch->invocation->type,
                                                       &slot->question, &error)) {
        reject(slot, error.text);
        return;
    }

    const enum namepool_status status =
        namepool_query_async(batch->resolver, np_name_text(slot->question.name).text,
                             slot->question.type, batch->flags, 0, on_result, slot, NULL);
    if (status != NAMEPOOL_OK)
        reject(slot, namepool_status_text(status));
}

/* True if it stopped for want of input, rather than of room. */
static bool start_more(struct batch *batch)
{
    while (batch->taken - batch->answered < IN_FLIGHT_MAX &&
           batch->taken - batch->printed < UNPRINTED_MAX) {
        char *line;
        const enum np_line kind = np_lines_take(&batch->input, &line);

        if (kind == NP_LINE_NONE)
            return true;
        if (kind == NP_LINE_TOO_LONG)
            reject(new_slot(batch), "a line must be shorter than 4096 bytes");
        else
            start(batch, line);
    }
    return false;
}

static void print_result(const json_t *document)
{
    if (np_at(document, "line"))
        np_complain(NP_EXIT_FAILED, "line %.0f: %s", np_number_at(document, "line"),
                    np_text_at(document, "reason"));
    else
        np_print_records(document);
}

/* False if there was nothing to print. */
static bool print_finished(struct batch *batch)
{
    const size_t before = batch->printed;

    for (; batch->printed < batch->taken; batch->printed++) {
        const struct slot *slot = &batch->slots[batch->printed % UNPRINTED_MAX];

        if (!slot->done)
            break;
        erase_progress(batch);
        note_status(batch, np_exit_for_result(slot->document));
        np_show(batch->invocation, slot->document, print_result);
    }
    return batch->printed > before;
}

static void await_news(struct batch *batch, bool wants_input)
{
    struct pollfd sources[] = {{.fd = namepool_fd(batch->resolver), .events = POLLIN},
                               {.fd = wants_input ? batch->input.fd : -1, .events = POLLIN}};
    struct np_error error;

    fflush(stdout);
    draw_progress(batch);
    poll(sources, NP_COUNT(sources), batch->shows_progress ? PROGRESS_PERIOD : -1);
    if (sources[1].revents && np_lines_fill(&batch->input, &error) != NP_OK) {
        erase_progress(batch);
        note_status(batch, np_complain(NP_EXIT_FAILED, "%s", error.text));
    }
    namepool_dispatch(batch->resolver);
}

enum np_exit np_batch_run(const struct np_invocation *invocation, struct namepool *resolver,
                          unsigned flags)
{
    struct batch *batch = calloc(1, sizeof *batch);
    unsigned ignored;

    if (!batch)
        return np_complain(NP_EXIT_FAILED, "out of memory");
    batch->invocation = invocation;
    batch->resolver = resolver;
    batch->flags = flags;
    batch->input.fd = STDIN_FILENO;
    batch->shows_progress =
        np_terminal_size(STDERR_FILENO, &ignored, &ignored) && !isatty(STDIN_FILENO);

    for (;;) {
        const bool starved = start_more(batch);

        if (print_finished(batch))
            continue;
        if (starved && batch->input.ended && batch->printed == batch->taken)
            break;
        await_news(batch, starved && !batch->input.ended);
    }
    erase_progress(batch);

    const enum np_exit status = batch->status;
    free(batch);
    return status;
}
