/* Stands in for the file system and the kernel's random numbers, through the linker's --wrap. */
#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/fuzz/fuzz.h"

enum {
    FILES_MAX = 8
};

static struct file {
    const char *path;
    int fd;
} files[FILES_MAX];
static size_t file_count;
static uint8_t random_byte;

static struct file *find(const char *path)
{
    for (struct file *file = files; file < files + file_count; file++)
        if (path && file->path ? strcmp(path, file->path) == 0 : path == file->path)
            return file;
    return NULL;
}

void fuzz_file(const char *path, struct np_bytes content)
{
    struct file *file = find(path);

    if (!file) {
        REQUIRE(file_count < FILES_MAX);
        file = &files[file_count++];
        *file = (struct file){path, memfd_create("fuzz", MFD_CLOEXEC)};
        REQUIRE(fchmod(file->fd, S_IRUSR | S_IWUSR) == 0);
    }
    REQUIRE(pwrite(file->fd, content.data, content.size, 0) == (ssize_t)content.size);
    REQUIRE(ftruncate(file->fd, (off_t)content.size) == 0);
}

void fuzz_rewind_random(void)
{
    random_byte = 0;
}

/* NOLINTBEGIN: these names are not ours to choose. */
int __real_open64(const char *path, int flags, ...);
int __wrap_open64(const char *path, int flags, ...);
ssize_t __wrap_getrandom(void *buffer, size_t size, unsigned flags);

int __wrap_open64(const char *path, int flags, ...)
{
    const struct file *file = find(path) ? find(path) : find(NULL);
    char again[32];

    errno = ENOENT;
    if (!file)
        return -1;
    snprintf(again, sizeof again, "/proc/self/fd/%d", file->fd);
    return __real_open64(again, flags);
}

ssize_t __wrap_getrandom(void *buffer, size_t size, unsigned flags)
{
    (void)flags;
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)buffer)[i] = ++random_byte;
    return (ssize_t)size;
}
/* NOLINTEND */
